//! Finds at run time whether an x86 CPU has AVX2 or AVX-512.

/// Runs `work`, which is to be inlined, with the widest vectors that so many `points` fill.
#[inline(always)]
#[allow(unused_variables)]
pub fn on_vectors<T>(points: usize, work: impl FnOnce() -> T) -> T {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(target_env = "sgx")))]
    if has(32) {
        #[target_feature(enable = "avx512f,avx512dq,avx512vl")]
        unsafe fn wide<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        #[target_feature(enable = "avx2,fma")]
        unsafe fn narrow<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the CPU has these instructions.
        return unsafe { if points >= 8 && has(64) { wide(work) } else { narrow(work) } };
    }
    work()
}

/// The bytes of the widest vectors that the CPU has and the system saves.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(target_env = "sgx")))]
#[cold]
fn detect() -> u8 {
    use core::arch::x86_64::{__cpuid, __cpuid_count, _xgetbv};
    const FMA_OSXSAVE_AVX: u32 = (1 << 12) | (1 << 27) | (1 << 28);
    const F_DQ_VL: u32 = (1 << 16) | (1 << 17) | (1 << 31);
    let all = |found: u32, wanted: u32| found & wanted == wanted;
    if __cpuid(0).eax < 7 || !all(__cpuid(1).ecx, FMA_OSXSAVE_AVX) {
        return 8;
    }
    // SAFETY: OSXSAVE shows that the CPU has `xgetbv`.
    let (saved, more) = (unsafe { _xgetbv(0) } as u32, __cpuid_count(7, 0));
    let avx2 = all(saved, 0b110) && all(more.ebx, 1 << 5);
    // Bit 6 is VBMI2. It is not used, but CPUs from before it slow their clock for 512 bits.
    let avx512 = all(saved, 0b1110_0000) && all(more.ebx, F_DQ_VL) && all(more.ecx, 1 << 6);
    if avx2 { 32 << u8::from(avx512) } else { 8 }
}

/// Whether it has vectors of so many bytes.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(target_env = "sgx")))]
#[inline(always)]
pub fn has(wanted: u8) -> bool {
    use core::sync::atomic::{AtomicU8, Ordering};
    static BYTES: AtomicU8 = AtomicU8::new(0);
    if wanted == 32 && cfg!(all(target_feature = "avx2", target_feature = "fma")) {
        return true;
    }
    let mut bytes = BYTES.load(Ordering::Relaxed);
    if bytes == 0 {
        bytes = detect();
        BYTES.store(bytes, Ordering::Relaxed);
    }
    bytes >= wanted
}
