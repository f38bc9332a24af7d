// The shapes of the streets, in metres with y to the north.

export function boundsOf(points) {
  const bounds = { west: Infinity, south: Infinity, east: -Infinity, north: -Infinity };
  for (const [x, y] of points) {
    bounds.west = Math.min(bounds.west, x);
    bounds.east = Math.max(bounds.east, x);
    bounds.south = Math.min(bounds.south, y);
    bounds.north = Math.max(bounds.north, y);
  }
  return bounds;
}

export const between = (a, b, share) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];
export const apart = (a, b) => Math.sqrt((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]));

export class Streets {
  constructor({ edgeCm, firstPoint, points }, ids) {
    this.lengthsCm = edgeCm;
    this.numbers = new Map(ids.map((id, edge) => [id, edge]));
    this.path = new Path2D();
    // Each point is [x, y, how far along its edge]. A shape may be longer or shorter than its edge.
    this.shapes = ids.map((_, edge) => {
      const shape = [];
      for (let n = firstPoint[edge]; n < firstPoint[edge + 1]; n++) {
        const point = [points[2 * n], points[2 * n + 1], 0];
        if (shape.length) point[2] = shape.at(-1)[2] + apart(shape.at(-1), point);
        this.path[shape.length ? "lineTo" : "moveTo"](point[0], point[1]);
        shape.push(point);
      }
      return shape;
    });
    this.bounds = boundsOf(this.shapes.flat());
  }

  point(edge, cm) {
    const shape = this.shapes[edge];
    const along = Math.min(Math.max(cm / (this.lengthsCm[edge] || 1), 0), 1) * shape.at(-1)[2];
    let n = 1;
    while (n < shape.length - 1 && shape[n][2] < along) n++;
    const [from, to] = [shape[n - 1], shape[n] ?? shape[0]];
    return between(from, to, (along - from[2]) / (to[2] - from[2] || 1));
  }

  /** These edges as one path, and the point on them that is nearest to their middle. */
  outline(ids) {
    const [path, shapes] = [new Path2D(), ids.map((id) => this.shapes[this.numbers.get(id)])];
    for (const shape of shapes) shape.forEach(([x, y], n) => path[n ? "lineTo" : "moveTo"](x, y));
    const points = shapes.filter(({ length }) => length).map((shape) => between(shape[0], shape.at(-1), 0.5));
    const middle = [0, 1].map((axis) => points.reduce((total, point) => total + point[axis], 0) / points.length);
    return { path, point: points.reduce((best, point) => (apart(point, middle) < apart(best, middle) ? point : best), points[0]) };
  }

  /** Null for a place that is not on this map. */
  pointAt([id, cm]) {
    const edge = this.numbers.get(id);
    return this.shapes[edge]?.length ? this.point(edge, cm) : null;
  }

  /** From the start of an edge to the start of the next, straight across the junction. */
  turnCm(edge, next) {
    const shape = this.shapes[edge];
    return this.lengthsCm[edge] + Math.ceil(100 * apart(shape[shape.length - 1], this.shapes[next][0])) + 1;
  }

  cornersBetween(edge, fromCm, toCm) {
    const shape = this.shapes[edge];
    const cmPerM = this.lengthsCm[edge] / (shape.at(-1)[2] || 1);
    return shape.filter((point) => point[2] * cmPerM >= fromCm && point[2] * cmPerM <= toCm);
  }
}
