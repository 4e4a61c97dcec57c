//! Orders of elimination that cause little fill.

use super::Pattern;
use super::dissection::dissect;
use crate::solve::equations::heap_limit;
use crate::store::Array;
use crate::{Resources, Result};

/// A thin pattern needs at most this many products for each of its rows and entries.
const THIN_PRODUCTS: usize = 64;
/// It has no more nodes than this at one distance from its first.
const THIN_LEVEL: usize = 256;
/// Entries are numbered in 32 bits, twice over by a dissection.
pub(super) const MOST_ENTRIES: usize = (1 << 31) - 1;

/// A fill-reducing order and what eliminating in it would cost.
pub(in crate::solve) struct Order {
    /// The place of each node.
    pub(super) places: Array<u32>,
    /// The multiplications of a factorisation.
    pub products: f64,
}

impl Order {
    /// The best order that the budget allows; `None` if the pattern has too many entries for any.
    pub fn new(pattern: Pattern, resources: &Resources) -> Result<Option<Self>> {
        match Self::by_degree(pattern, resources)? {
            None if pattern.columns.len() <= MOST_ENTRIES => {
                Self::by_dissection(pattern, resources).map(Some)
            }
            order => Ok(order),
        }
    }

    /// Approximate minimum degree, if its work space fits on the heap.
    fn by_degree(pattern: Pattern, resources: &Resources) -> Result<Option<Self>> {
        let (size, entries) = (pattern.size(), pattern.columns.len());
        let bytes = 32 * entries + 128 * size;
        let limit = heap_limit(resources).min(resources.memory().max(4 << 20));
        if entries > 1 << 29 || size > 1 << 28 || bytes > limit {
            return Ok(None);
        }
        let starts: Vec<u32> = pattern.starts.iter().map(|&start| start as u32).collect();
        let control = amd::Control::default();
        let Ok((_, found, info)) = amd::order(size as u32, &starts, pattern.columns, &control)
        else {
            return Ok(None);
        };
        let mut places = Array::new(resources);
        places.extend_from_slice(&found)?;
        let products = info.n_mult_subs_lu as f64;
        Ok(Some(Self { places, products }))
    }

    /// Nested dissection, which is poorer on irregular patterns but needs no RAM.
    pub(super) fn by_dissection(pattern: Pattern, resources: &Resources) -> Result<Self> {
        let (places, products) = dissect(pattern, resources)?;
        Ok(Self { places, products })
    }

    /// The reverse of a breadth-first order, if the pattern is so long and thin that eliminating in
    /// it takes linear time. Finding out takes two passes, and far less on a wide pattern.
    pub fn thin(pattern: Pattern, resources: &Resources) -> Result<Option<Self>> {
        let size = pattern.size();
        let Some(places) = reverse_breadth_first(pattern, resources)? else {
            return Ok(None);
        };
        // A node is in no front before that of its first neighbour, and in none after its own.
        let mut first = Array::new(resources);
        (0..size as u32).try_for_each(|place| first.push(place))?;
        for link in pattern.links() {
            let [a, b] = [link.row, link.column].map(|node| places[node as usize]);
            let later = &mut first[a.max(b) as usize];
            *later = a.min(b).min(*later);
        }
        let mut joining = Array::<u32>::zeroed(resources, size)?;
        (first.iter()).for_each(|&place| joining[place as usize] += 1);
        let (mut width, mut products) = (0.0, 0.0);
        for &count in joining.iter() {
            width += f64::from(count) - 1.0;
            products += width * width;
        }
        let most = THIN_PRODUCTS * (size + pattern.columns.len());
        Ok((products <= most as f64).then_some(Self { places, products }))
    }
}

/// The place of each node, unless the search meets a wide level.
fn reverse_breadth_first(pattern: Pattern, resources: &Resources) -> Result<Option<Array<u32>>> {
    let size = pattern.size();
    if pattern.columns.len() > MOST_ENTRIES {
        return Ok(None);
    }
    // When each node was met, counted from 1.
    let mut times = Array::<u32>::zeroed(resources, size)?;
    let (mut queue, mut clock) = (std::collections::VecDeque::new(), 0);
    for root in 0..size as u32 {
        let mut met = std::slice::from_ref(&root);
        loop {
            for &node in met {
                if times[node as usize] == 0 {
                    clock += 1;
                    times[node as usize] = clock;
                    queue.push_back(node as usize);
                    if queue.len() > THIN_LEVEL {
                        return Ok(None);
                    }
                }
            }
            let Some(node) = queue.pop_front() else {
                break;
            };
            met = &pattern.columns[pattern.starts[node]..pattern.starts[node + 1]];
        }
    }
    times.iter_mut().for_each(|time| *time = clock - *time);
    Ok(Some(times))
}
