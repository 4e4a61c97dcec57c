//! `iba._native`, on which the Python package in `../iba` is built.
//!
//! This layer is private and takes only plain values. Whatever can be long, deep or large runs as
//! a [`Task`](task::Task) on a thread of its own, which never calls Python. The package checks
//! arguments, waits for tasks, and gives results and errors their form.

#[allow(unsafe_code)]
mod allocator;
mod automaton;
mod budget;
mod failure;
mod matrix;
mod model;
mod table;
mod task;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::automaton::{Automaton, read_automaton, translate};
    #[pymodule_export]
    use crate::budget::Budget;
    #[pymodule_export]
    use crate::matrix::from_matrix;
    #[pymodule_export]
    use crate::model::{Model, read_model};
    #[pymodule_export]
    use crate::task::Task;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
