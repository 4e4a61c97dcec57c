//! The resources of a call.

use std::path::PathBuf;

use iba::Resources;
use pyo3::prelude::*;

/// A memory budget, a pool of threads and a scratch folder, shared by all work that is given it.
#[pyclass(frozen, module = "iba._native")]
pub struct Budget(pub Resources);

#[pymethods]
impl Budget {
    #[new]
    fn new(memory: Option<usize>) -> Self {
        let resources = Resources::default().with_typed_errors();
        Self(memory.into_iter().fold(resources, Resources::with_memory))
    }

    /// The same memory, with another pool or folder.
    fn varied(&self, threads: Option<usize>, scratch: Option<PathBuf>) -> Self {
        let resources = (threads.into_iter()).fold(self.0.clone(), Resources::with_threads);
        Self(scratch.into_iter().fold(resources, Resources::with_scratch))
    }
}
