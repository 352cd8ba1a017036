// Zones are points. Each gets the ground that is nearer to it than to any other, within a reach that suits their spacing.

const CORNERS = 16;
const LONE_REACH_DEGREES = 0.005;

/** For each zone, its outline as [lat, lon] corners. */
export function cellsOf(zones) {
  const narrowing = Math.cos((zones[0].lat * Math.PI) / 180);
  const points = zones.map(({ lat, lon }) => [lon * narrowing, lat]);
  const reach = usualGap(points);
  return points.map(([x, y]) => {
    const near = points.filter(([u, v]) => Math.abs(u - x) < 2 * reach && Math.abs(v - y) < 2 * reach);
    const cell = near.map(([u, v]) => [u - x, v - y]).reduce(nearerThan, disc(reach));
    return cell.map(([east, north]) => [y + north, (x + east) / narrowing]);
  });
}

/** How far the second nearest zone is at most, for nine zones in ten, from a sample. */
function usualGap(points) {
  const sample = points.filter((_, place) => place % Math.ceil(points.length / 100) === 0);
  const gaps = sample.map(([x, y]) => Float64Array.from(points, ([u, v]) => Math.hypot(u - x, v - y)).sort()[2]);
  return Float64Array.from(gaps).sort()[Math.floor(0.9 * gaps.length)] || LONE_REACH_DEGREES;
}

function disc(radius) {
  const angles = Array.from({ length: CORNERS }, (_, corner) => (2 * Math.PI * corner) / CORNERS);
  return angles.map((angle) => [radius * Math.cos(angle), radius * Math.sin(angle)]);
}

/** The part of a convex outline that is no nearer to the other point than to the origin. */
function nearerThan(outline, [u, v]) {
  const beyond = outline.map(([x, y]) => x * u + y * v - (u * u + v * v) / 2);
  if (beyond.every((distance) => distance <= 0)) return outline;
  return outline.flatMap(([x, y], corner) => {
    const next = (corner + 1) % outline.length;
    const kept = beyond[corner] <= 0 ? [[x, y]] : [];
    if (beyond[corner] <= 0 === beyond[next] <= 0) return kept;
    const share = beyond[corner] / (beyond[corner] - beyond[next]);
    return [...kept, [x + share * (outline[next][0] - x), y + share * (outline[next][1] - y)]];
  });
}
