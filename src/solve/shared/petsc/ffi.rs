//! The part of PETSc's C interface that is used.

use std::ffi::{c_char, c_int, c_void};

use mpi::ffi::MPI_Comm;

/// `PetscInt`. The build script has read its width from `petscconf.h`.
#[cfg(petsc_64_bit_indices)]
pub type Int = i64;
#[cfg(not(petsc_64_bit_indices))]
pub type Int = i32;

/// `PetscErrorCode`: 0 for success.
pub type Code = c_int;
/// A `Mat`, `Vec` or `KSP`.
pub type Object = *mut c_void;

pub const ADD_VALUES: c_int = 2;
pub const MAT_FINAL_ASSEMBLY: c_int = 0;
pub const PETSC_ERR_MEM: Code = 55;

type Text = *const c_char;
type Handler =
    unsafe extern "C" fn(MPI_Comm, c_int, Text, Text, Code, c_int, Text, *mut c_void) -> Code;

unsafe extern "C" {
    pub static mut PETSC_COMM_WORLD: MPI_Comm;

    pub fn PetscInitialize(
        count: *mut c_int,
        words: *mut *mut *mut c_char,
        file: Text,
        help: Text,
    ) -> Code;
    pub fn PetscFinalize() -> Code;
    pub fn PetscPushErrorHandler(handler: Handler, context: *mut c_void) -> Code;
    pub fn PetscReturnErrorHandler(
        ranks: MPI_Comm,
        line: c_int,
        function: Text,
        file: Text,
        code: Code,
        kind: c_int,
        message: Text,
        context: *mut c_void,
    ) -> Code;
    pub fn PetscErrorMessage(code: Code, general: *mut Text, specific: *mut Text) -> Code;

    pub fn MatCreateAIJ(
        ranks: MPI_Comm,
        rows: Int,
        columns: Int,
        all_rows: Int,
        all_columns: Int,
        own_in_each: Int,
        own: *const Int,
        others_in_each: Int,
        others: *const Int,
        matrix: *mut Object,
    ) -> Code;
    pub fn MatZeroEntries(matrix: Object) -> Code;
    pub fn MatSetValues(
        matrix: Object,
        row_count: Int,
        rows: *const Int,
        column_count: Int,
        columns: *const Int,
        values: *const f64,
        mode: c_int,
    ) -> Code;
    pub fn MatAssemblyBegin(matrix: Object, kind: c_int) -> Code;
    pub fn MatAssemblyEnd(matrix: Object, kind: c_int) -> Code;
    pub fn MatDestroy(matrix: *mut Object) -> Code;

    pub fn VecCreateMPI(ranks: MPI_Comm, rows: Int, all_rows: Int, vector: *mut Object) -> Code;
    pub fn VecGetArray(vector: Object, values: *mut *mut f64) -> Code;
    pub fn VecRestoreArray(vector: Object, values: *mut *mut f64) -> Code;
    pub fn VecDestroy(vector: *mut Object) -> Code;

    pub fn KSPCreate(ranks: MPI_Comm, solver: *mut Object) -> Code;
    pub fn KSPSetOperators(solver: Object, matrix: Object, preconditioned: Object) -> Code;
    pub fn KSPSetType(solver: Object, name: Text) -> Code;
    pub fn KSPGetType(solver: Object, name: *mut Text) -> Code;
    pub fn KSPGMRESSetRestart(solver: Object, steps: Int) -> Code;
    pub fn KSPSetTolerances(
        solver: Object,
        relative: f64,
        absolute: f64,
        divergence: f64,
        steps: Int,
    ) -> Code;
    pub fn KSPGetTolerances(
        solver: Object,
        relative: *mut f64,
        absolute: *mut f64,
        divergence: *mut f64,
        steps: *mut Int,
    ) -> Code;
    pub fn KSPSetFromOptions(solver: Object) -> Code;
    pub fn KSPSolve(solver: Object, right: Object, solution: Object) -> Code;
    pub fn KSPDestroy(solver: *mut Object) -> Code;
}
