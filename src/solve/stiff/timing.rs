//! The dense kernel of the eliminations, for benchmarks.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::GuardedDoubles;
use crate::solve::elimination::{Crew, eliminate};
use crate::store::Array;
use crate::{Resources, Result};

/// The time to eliminate all pivots of a full front of `size` rows in doubles, which
/// takes `size³ / 3` products.
pub fn eliminate_front(size: usize, resources: &Resources) -> Result<Duration> {
    let mut square = Array::filled(resources, size * (size + 1), 1.0 / (size + 1) as f64)?;
    let mut meter = resources.meter("solve", "operations");
    let (meter, start) = (Mutex::new(&mut meter), Instant::now());
    let mut crew = Crew::new(&meter, Some(resources));
    let failed = eliminate(&GuardedDoubles, &mut square, [size, size], &mut crew)?;
    assert_eq!(failed, None, "every row of the front leaks");
    Ok(start.elapsed())
}
