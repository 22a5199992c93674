// The faces of a lattice that touch fluid or a cut, darker in hollows. Its axes are x, y and z, with z up.
const FLOOR_COLOUR = "#9a9a9a", SHADES = [1, 0.78, 0.62, 0.5];

// Only blocks from `low` up to `high` count.
function meshOf({ tiles, shape: [, rows, columns] }, low, high) {
  const at = (x, y, z) => (x < low[0] || y < low[1] || z < low[2] || x >= high[0] || y >= high[1] || z >= high[2] ? 0 : tiles[(z * rows + y) * columns + x]);
  const sides = [0, 1, 2].flatMap((axis) => [1, -1].map((sign) => {
    const unit = (along, length) => [0, 1, 2].map((other) => (other === along % 3 ? length : 0));
    return [unit(axis, sign), unit(axis + 1, 1), unit(axis + 2, sign)];
  }));
  const faces = [];
  for (let z = low[2]; z < high[2]; z++) {
    for (let y = low[1]; y < high[1]; y++) {
      for (let x = low[0]; x < high[0]; x++) {
        if (!tiles[(z * rows + y) * columns + x]) continue;
        for (let side = 0; side < 6; side++) {
          const out = sides[side][0];
          if (!at(x + out[0], y + out[1], z + out[2])) faces.push(x, y, z, side);
        }
      }
    }
  }
  const [position, normal, color] = [0, 1, 2].map(() => new Float32Array(3 * faces.length)), index = new Uint32Array(1.5 * faces.length);
  const palette = data.tiles.map((colour, code) => new THREE.Color(code === 1 ? FLOOR_COLOUR : colour).toArray());
  const corners = [[-1, -1], [1, -1], [1, 1], [-1, 1]];
  for (let first = 0; first < faces.length; first += 4) {
    const block = faces.slice(first, first + 3), [out, u, v] = sides[faces[first + 3]], own = palette[at(...block)];
    const beside = (a, b) => (at(block[0] + out[0] + a * u[0] + b * v[0], block[1] + out[1] + a * u[1] + b * v[1], block[2] + out[2] + a * u[2] + b * v[2]) ? 1 : 0);
    corners.forEach(([a, b], corner) => {
      const shade = SHADES[beside(a, 0) + beside(0, b) + beside(a, b)], start = 3 * (first + corner);
      for (let axis = 0; axis < 3; axis++) {
        position[start + axis] = block[axis] + (1 + out[axis] + a * u[axis] + b * v[axis]) / 2;
        normal[start + axis] = out[axis];
        color[start + axis] = own[axis] * shade;
      }
    });
    index.set([first, first + 1, first + 2, first, first + 2, first + 3], 1.5 * first);
  }
  const geometry = new THREE.BufferGeometry().setIndex(new THREE.BufferAttribute(index, 1));
  for (const [name, values] of Object.entries({ position, normal, color })) geometry.setAttribute(name, new THREE.BufferAttribute(values, 3));
  return geometry;
}
