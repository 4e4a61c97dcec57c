//! A fill-reducing order that stays within the memory budget: George's nested dissection.
//!
//! The middle level of a breadth-first search cuts a connected part in two and is eliminated last.
//! That suits the blocks that need elimination, whose paths are long. It takes about `2 log₂ n`
//! passes over the entries.

use super::Pattern;
use crate::store::{Array, Meter};
use crate::{Resources, Result};

/// Parts of this size are not cut.
const LEAF: usize = 8;
/// The place of a node that has none yet.
const OPEN: u32 = u32::MAX;

/// The place of each node, and a bound on the multiplications of a factorisation. The pattern must
/// have fewer than 2^31 entries.
pub(super) fn dissect(pattern: Pattern, resources: &Resources) -> Result<(Array<u32>, f64)> {
    let size = pattern.size();
    let mut graph = Dissection::new(pattern, resources)?;
    // A node with very many neighbours would put all others within two steps.
    let many = 16 + 10 * size.isqrt();
    for node in 0..size as u32 {
        if graph.neighbours(node).len() > many {
            graph.place(node);
        }
    }
    let mut products = cost(size - graph.open as usize, 0);
    for node in 0..size as u32 {
        while graph.places[node as usize] == OPEN {
            products += graph.cut_part_of(node)?;
        }
    }
    Ok((graph.places, products))
}

/// The multiplications to eliminate `pivots` nodes of a dense matrix that has `rest` more.
pub(super) fn cost(pivots: usize, rest: usize) -> f64 {
    (((pivots + rest) as f64).powi(3) - (rest as f64).powi(3)) / 3.0
}

/// The pattern without directions. Places are given out from the last.
struct Dissection {
    starts: Array<u32>,
    neighbours: Array<u32>,
    places: Array<u32>,
    open: u32,
    /// The count of levels, over all searches, when each node was last met.
    met: Array<u64>,
    clock: u64,
    /// The nodes of the last search, and where each of its levels ends.
    queue: Array<u32>,
    ends: Array<u32>,
    meter: Meter,
}

impl Dissection {
    fn new(pattern: Pattern, resources: &Resources) -> Result<Self> {
        let size = pattern.size();
        let halves = || (pattern.links()).flat_map(|l| [(l.row, l.column), (l.column, l.row)]);
        let mut starts = Array::<u32>::zeroed(resources, size + 1)?;
        halves().for_each(|(node, _)| starts[node as usize] += 1);
        (0..size).for_each(|node| starts[node + 1] += starts[node]);
        let mut neighbours = Array::zeroed(resources, starts[size] as usize)?;
        for (node, neighbour) in halves() {
            starts[node as usize] -= 1;
            neighbours[starts[node as usize] as usize] = neighbour;
        }

        Ok(Self {
            starts,
            neighbours,
            places: Array::filled(resources, size, OPEN)?,
            open: size as u32,
            met: Array::zeroed(resources, size)?,
            clock: 0,
            queue: Array::sequential(resources),
            ends: Array::sequential(resources),
            meter: resources.meter("solve", "operations"),
        })
    }

    fn neighbours(&self, node: u32) -> std::ops::Range<usize> {
        self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize
    }

    fn place(&mut self, node: u32) {
        self.open -= 1;
        self.places[node as usize] = self.open;
    }

    /// Lists the open nodes that `root` reaches, by level. Returns how many placed ones they touch.
    fn search(&mut self, root: u32) -> Result<usize> {
        let (before, mut next, mut border) = (self.clock, 0, 0);
        self.queue.clear();
        self.ends.clear();
        self.queue.push(root)?;
        self.clock += 1;
        self.met[root as usize] = self.clock;
        while next < self.queue.len() {
            self.clock += 1;
            self.ends.push(self.queue.len() as u32)?;
            for index in std::mem::replace(&mut next, self.queue.len())..next {
                let entries = self.neighbours(self.queue[index]);
                self.meter.tick(entries.len())?;
                for &node in &self.neighbours[entries] {
                    if self.met[node as usize] <= before {
                        self.met[node as usize] = self.clock;
                        match self.places[node as usize] {
                            OPEN => self.queue.push(node)?,
                            _ => border += 1,
                        }
                    }
                }
            }
        }
        Ok(border)
    }

    /// Places a separator of the part around `node`, and returns what eliminating it costs.
    fn cut_part_of(&mut self, node: u32) -> Result<f64> {
        let border = self.search(node)?;
        let (size, open) = (self.queue.len(), self.open);
        if size > LEAF {
            self.search(self.queue[size - 1])?;
        }
        if size <= LEAF || self.ends.len() < 3 {
            (0..size).for_each(|index| self.place(self.queue[index]));
            return Ok(cost(size, border));
        }
        let middle = self.ends.partition_point(|&end| (end as usize) < size / 2);
        let level = middle.clamp(1, self.ends.len() - 2);
        for index in self.ends[level - 1]..self.ends[level] {
            let node = self.queue[index as usize];
            let is_further = |&other: &u32| {
                self.places[other as usize] == OPEN
                    && self.met[other as usize] > self.met[node as usize]
            };
            if self.neighbours[self.neighbours(node)]
                .iter()
                .any(is_further)
            {
                self.place(node);
            }
        }
        Ok(cost((open - self.open) as usize, border))
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::super::{EliminationPlan, Order};
    use super::*;

    #[test]
    fn a_grid_with_a_hub_fills_in_about_as_by_minimum_degree() -> Result<()> {
        const SIDE: u32 = 60;
        let (mut starts, mut columns) = (vec![0], Vec::new());
        for (x, y) in (0..SIDE).cartesian_product(0..SIDE) {
            let last = SIDE - 1;
            columns.extend([
                (x + 1).min(last) * SIDE + y,
                x * SIDE + (y + 1).min(last),
                0,
            ]);
            starts.push(columns.len());
        }
        let (starts, columns, resources) = (&starts, &columns, &Resources::default());
        let pattern = Pattern { starts, columns };
        let (places, _) = dissect(pattern, resources)?;
        assert!(places.iter().copied().sorted().eq(0..SIDE * SIDE));
        let order = Order::by_dissection(pattern, resources)?;
        let products = EliminationPlan::sparse(pattern, &order, resources)?.products();
        assert!(products <= order.products);
        assert!(
            order.products
                <= 2.0
                    * EliminationPlan::new(pattern, 1e9, resources)
                        .unwrap()
                        .products()
        );
        Ok(())
    }
}
