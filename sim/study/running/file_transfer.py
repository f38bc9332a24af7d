"""How a study's input files reach a cluster's workers, which share no disk with it.

They go in pieces to the scheduler's disk, and from there to each worker before its first run. So no message
and no memory has to hold a whole file, and a worker may join at any time.
"""

import shutil
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from distributed import Client, Worker, WorkerPlugin

from scenarios.errors import RunError

PIECE_BYTES = 2**25


class StudyFiles(WorkerPlugin):
    """A worker's copy of a study's files. The scheduler hands this to every worker, also to a late one."""

    def __init__(self, pieces: dict[str, list[str]]) -> None:
        """For each file's path, the paths of its pieces on the scheduler."""
        self._pieces = pieces

    def setup(self, worker: Worker) -> None:
        self.called_off = threading.Event()
        self._folder = Path(tempfile.mkdtemp(prefix="taxibid-", dir=worker.local_directory)).resolve()
        # The whole path is mirrored, so that files which name each other still find each other.
        # A map may be named by its files' folder, or by the one above that.
        folders = [str(up) for path in self._pieces for up in Path(path).parents[:2] if up.name]
        self.places = {
            path: str(self._folder / path.replace(":", "").lstrip("/\\"))
            for path in (*self._pieces, *folders)
        }

    @property
    def are_missing(self) -> bool:
        return bool(self._pieces)

    def fetch(self, client: Client) -> None:
        """Copy from the scheduler the files that this worker does not have yet."""
        for path in list(self._pieces):
            place = Path(self.places[path])
            place.parent.mkdir(parents=True, exist_ok=True)
            with place.open("wb") as file:
                for piece in self._pieces[path]:
                    file.write(client.run_on_scheduler(_read, piece))
            del self._pieces[path]

    def teardown(self, worker: Worker) -> None:
        self.called_off.set()  # Dask cannot stop a task that has begun.
        shutil.rmtree(self._folder, ignore_errors=True)


@contextmanager
def uploaded(client: Client, files: Sequence[Path]) -> Iterator[StudyFiles]:
    """Keep the files on the scheduler's disk while the study runs."""
    folder = client.run_on_scheduler(tempfile.mkdtemp, prefix="taxibid-")
    try:
        yield StudyFiles({str(file): _upload(client, file, folder) for file in files})
    finally:
        if client.status == "running":
            with suppress(Exception):  # The scheduler may be gone.
                client.run_on_scheduler(shutil.rmtree, folder)


def _upload(client: Client, file: Path, folder: str) -> list[str]:
    try:
        with file.open("rb") as source:
            pieces = iter(lambda: source.read(PIECE_BYTES), b"")
            return [client.run_on_scheduler(_write, folder, piece) for piece in pieces]
    except (OSError, ImportError) as error:
        raise RunError(
            f"the scheduler could not take {file} ({error}); "
            "it needs this taxibid installed, and room for the input files in its temporary folder"
        ) from None


def _write(folder: str, piece: bytes) -> str:
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        file.write(piece)
    return file.name


def _read(piece: str) -> bytes:
    return Path(piece).read_bytes()
