//! The polynomial construction of a cut, after Baier et al., *Markov Chains and Unambiguous
//! Automata*. It searches the pairs of nodes that one node reaches on the same path of the chain.

use itertools::Itertools;

use super::StepperState;
use super::fibers::Fibers;
use super::region::Region;
use crate::Result;
use crate::chain::{ChainState, RandomAccessChain};
use crate::graph::Breadth;
use crate::store::Array;

/// A set of states at the anchor's chain state that is a cut if the region is recurrent; `None` if
/// the region has a diamond.
///
/// With `d` the anchor and `w` empty at first: while some path `v` leads from `d` both to `d` and
/// to another node that survives `w`, put `v` in front of `w`. The result is `d ▷ w`.
pub(super) fn grow_cut(
    region: &Region<'_, impl RandomAccessChain>,
    fibers: &Fibers,
) -> Result<Option<Vec<StepperState>>> {
    let (anchor, home) = region.anchor();
    let Some(Siblings { tree, found }) = siblings(region)? else {
        return Ok(None);
    };
    let mut meter = region.meter();
    let fiber = |at| fibers.find(at).map_or(&[][..], |index| fibers.get(index).1);
    // The states at the anchor's chain state that `w` does not kill. Each round adds a run to
    // `d ▷ w`, and without diamonds runs never merge, so there are fewer rounds than states.
    let mut survivors = fiber(home).to_vec();
    // The chain states of `w`, last first.
    let mut word = Array::<ChainState>::sequential(region.resources());
    while let Some(&(_, id)) = (found.iter()).find(|(q, _)| survivors.binary_search(q).is_ok()) {
        let path = tree.path(id).into_iter().rev();
        for (next, at) in path.map(|[_, _, at]| ChainState(at)).tuple_windows() {
            meter.tick(fiber(at).len())?;
            let survives = |&state: &StepperState| {
                (region.inner(state, next))
                    .any(|step| survivors.binary_search(&step.target).is_ok())
            };
            survivors = fiber(at).iter().copied().filter(survives).collect();
            word.push(next)?;
        }
    }
    let (mut cut, mut image) = (vec![anchor], Vec::new());
    for &next in word.iter().rev() {
        meter.tick(cut.len())?;
        region.image(&cut, next, &mut image);
        std::mem::swap(&mut cut, &mut image);
    }
    Ok(Some(cut))
}

/// The other states that the anchor reaches on a path that leads it to itself.
struct Siblings {
    tree: Breadth,
    /// Each with the id in `tree` of the end of such a path.
    found: Vec<(StepperState, u32)>,
}

/// Every pair of runs that part is reachable from the anchor, so this also meets any diamond.
fn siblings(region: &Region<'_, impl RandomAccessChain>) -> Result<Option<Siblings>> {
    let (anchor, home) = region.anchor();
    let (mut tree, mut found) = (Breadth::new(region.resources()), Vec::new());
    let mut meter = region.meter();
    tree.add([anchor.0, anchor.0, home.0])?;
    while let Some((id, [p, q, at])) = tree.take() {
        let (p, q) = (StepperState(p), StepperState(q));
        if at == home.0 && p != q && (p == anchor || q == anchor) {
            found.push((if p == anchor { q } else { p }, id));
        }
        for next in region.next_states(ChainState(at)) {
            for (a, b) in region
                .inner(p, next)
                .cartesian_product(region.inner(q, next))
            {
                if a.target == b.target && !std::ptr::eq(a, b) {
                    return Ok(None);
                }
                meter.tick(8)?;
                tree.add([a.target.min(b.target).0, a.target.max(b.target).0, next.0])?;
            }
        }
    }
    Ok(Some(Siblings { tree, found }))
}
