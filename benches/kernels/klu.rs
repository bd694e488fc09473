//! KLU at its best: ordering and pivots are found once, and each point refactors and solves.

use std::ffi::{c_int, c_void};

use num_complex::Complex64;

use crate::equations::Equations;

unsafe extern "C" {
    fn klu_peer_new(
        size: c_int,
        starts: *const c_int,
        rows: *const c_int,
        values: *const Complex64,
        scale: c_int,
    ) -> *mut c_void;
    fn klu_peer_solve(
        peer: *mut c_void,
        starts: *const c_int,
        rows: *const c_int,
        values: *const Complex64,
        rhs: *mut Complex64,
    ) -> c_int;
}

/// KLU's default, which scales each row by its largest entry.
pub const SCALED: c_int = 2;
/// No scaling, and no check of the matrix.
pub const UNSCALED: c_int = -1;

pub fn solver(equations: &Equations, scale: c_int) -> impl FnMut(f64) -> Complex64 {
    let narrow =
        |indices: &[usize]| indices.iter().map(|&index| index as c_int).collect::<Vec<_>>();
    let (starts, rows) = (narrow(&equations.starts), narrow(&equations.rows));
    let (mut values, mut rhs) = (equations.entries.clone(), equations.drive.clone());
    equations.stamp((equations.band[0] * equations.band[1]).sqrt(), &mut values);
    // SAFETY: the arrays are a compressed-column matrix of this size, which KLU only reads.
    let peer = unsafe {
        klu_peer_new(rhs.len() as c_int, starts.as_ptr(), rows.as_ptr(), values.as_ptr(), scale)
    };
    assert!(!peer.is_null());
    move |hz| {
        equations.stamp(hz, &mut values);
        rhs.copy_from_slice(&equations.drive);
        // SAFETY: the pattern is the one that `peer` was made for, and `rhs` has its size.
        let solved = unsafe {
            klu_peer_solve(peer, starts.as_ptr(), rows.as_ptr(), values.as_ptr(), rhs.as_mut_ptr())
        };
        assert!(solved != 0);
        equations.response(&rhs)
    }
}
