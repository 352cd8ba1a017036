// Which units show their names. Where names would overlap, the less pressing units shrink to their shapes.

const CROWD = 30;
// The rows that a name may take, for a unit in advice, a free unit and a busy one.
const ROWS = [[0, 1, -1], [0, 1, -1], [0]];
const CROWDED_ROWS = [[0, 1, -1], [0], []];

/** The units, each with `brief` (shape only) and `raised` (rows above its position). Names keep off the target posts. */
export function placeNames(units, targets, map) {
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const rank = (unit) => (unit.wanted || unit.picked ? 0 : unit.status === "available" ? 1 : 2);
  const visible = map.getBounds();
  const crowded = units.filter(({ lat, lon }) => visible.contains([lat, lon])).length > CROWD;
  // In a crowd each name keeps more room, or the names alone would hide the cover.
  const room = crowded ? 1.6 : 1;
  const inRem = ({ lat, lon }) => map.project([lat, lon]).divideBy(rem);
  const taken = targets.map(inRem).map(({ x, y }) => ({ x, y: y + 0.6, half: 1 }));
  return [...units]
    .sort((a, b) => rank(a) - rank(b))
    .map((unit) => {
      const { x, y } = inRem(unit);
      const half = 0.9 + 0.3 * Math.min(unit.unit.length, 13);
      const isClear = (row) =>
        taken.every(
          (name) => Math.abs(name.x - x) > room * (name.half + half) || Math.abs(name.y - y + 1.45 * row) > room * 1.3,
        );
      const raised = (crowded ? CROWDED_ROWS : ROWS)[rank(unit)].find(isClear) ?? (rank(unit) === 0 ? 0 : null);
      if (raised !== null) taken.push({ x, y: y - 1.45 * raised, half });
      return { ...unit, brief: raised === null, raised: raised ?? 0 };
    });
}
