//! The storage layer: a memory budget and the containers that respect it.
//!
//! Whatever grows with an input or an output lives in an [`Array`]. Arrays stay in RAM while the
//! budget of their [`Resources`] allows and move to unnamed scratch files after, so the system
//! reclaims the space however the process ends. All of the crate's `unsafe` is in this module,
//! but for the calls to PETSc.

#[allow(unsafe_code)]
mod allocator;
#[allow(unsafe_code)]
mod array;
#[allow(unsafe_code)]
mod bytes;
mod checkpoint;
mod claim;
mod governor;
mod handover;
mod interner;
mod intervals;
#[allow(unsafe_code)]
mod janitor;
#[allow(unsafe_code)]
mod machine;
#[allow(unsafe_code)]
mod mapping;
mod meter;
mod number_set;
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod pager;
mod pair_map;
mod pending;
mod pool;
pub(crate) mod ranks;
#[allow(unsafe_code)]
mod relay;
#[cfg(feature = "cluster")]
mod reservation;
mod resources;
mod scratch;
mod tape;
pub(crate) mod visited;

#[allow(deprecated)]
pub use allocator::ExitWhenExhausted;
pub(crate) use array::Array;
pub(crate) use bytes::Utf8;
pub use checkpoint::Checkpoint;
pub(crate) use checkpoint::JointCheckpoint;
pub use claim::CheckpointFolder;
pub use governor::Cancel;
pub(crate) use governor::Governor;
pub(crate) use handover::take_back;
pub(crate) use interner::Interner;
pub(crate) use intervals::{Intervals, replicate, split_off};
pub use machine::is_ignored;
pub(crate) use mapping::prefetch;
pub(crate) use meter::Meter;
pub use meter::{Observer, Progress};
pub(crate) use number_set::{make_set, members};
pub(crate) use pair_map::PairMap;
pub use pending::PendingFile;
pub(crate) use pending::sync;
pub(crate) use ranks::{Lease, Ranks};
pub(crate) use relay::{Leg, Relay};
#[cfg(feature = "cluster")]
pub(crate) use reservation::Reservation;
pub use resources::Resources;
pub use scratch::{Staged, bound_resident_set};
pub(crate) use tape::{Persist, Tape};
