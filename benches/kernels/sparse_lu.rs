//! faer's sparse LU on one thread. The symbolic analysis and all storage are reused.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::lu::{NumericLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};
use num_complex::Complex64;

use crate::equations::Equations;

pub fn solver(equations: &Equations) -> impl FnMut(f64) -> Complex64 {
    let size = equations.drive.len();
    let pattern =
        SymbolicSparseColMatRef::new_checked(size, size, &equations.starts, None, &equations.rows);
    let symbolic = factorize_symbolic_lu(pattern, Default::default()).unwrap();
    let factoring =
        symbolic.factorize_numeric_lu_scratch::<Complex64>(Par::Seq, Default::default());
    let mut memory =
        MemBuffer::new(factoring.or(symbolic.solve_in_place_scratch::<Complex64>(1, Par::Seq)));
    let (mut numeric, mut values, mut rhs) =
        (NumericLu::new(), equations.entries.clone(), equations.drive.clone());
    move |hz| {
        equations.stamp(hz, &mut values);
        rhs.copy_from_slice(&equations.drive);
        let (matrix, stack) = (SparseColMatRef::new(pattern, &values), MemStack::new(&mut memory));
        let lu = symbolic
            .factorize_numeric_lu(&mut numeric, matrix, Par::Seq, stack, Default::default())
            .unwrap();
        lu.solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut rhs, size, 1),
            Par::Seq,
            stack,
        );
        equations.response(&rhs)
    }
}
