//! The CPU's own lanes: AVX2 and AVX-512 where they are found at run time, and NEON on AArch64.

use super::lanes::{Cpu, Job};

/// The fastest lanes that the CPU has.
pub struct Native;

/// Implements `Lanes` for a wrapper of `$raw`, from the bodies of its primitive operations.
/// `$enabled` runs a closure with their instructions.
#[allow(unused_macros)]
macro_rules! lanes {
    (
        $name:ident($raw:ty): [$real:ty; $width:literal] = [$($lane:literal),*] in $enabled:ident,
        |$a:ident, $b:ident, $c:ident|
        add $add:expr, sub $sub:expr, mul $mul:expr, div $div:expr,
        xor $xor:expr, mul_add $mul_add:expr, neg_mul_add $neg_mul_add:expr, peak $peak:expr,
        unscale $unscale:expr, require $require:expr
    ) => {
        #[derive(Clone, Copy)]
        struct $name($raw);

        lanes!(@operator $name, Add, add, |$a, $b| $add);
        lanes!(@operator $name, Sub, sub, |$a, $b| $sub);
        lanes!(@operator $name, Mul, mul, |$a, $b| $mul);
        lanes!(@operator $name, Div, div, |$a, $b| $div);

        impl core::ops::Neg for $name {
            type Output = Self;
            lanes!(@inline fn neg(self) -> Self { self.flip(1) });
        }

        impl Lanes for $name {
            type Real = $real;
            type Array = [$real; $width];
            type Doubled = super::super::twice::Twice<Self, { 2 * $width }>;
            const WIDTH: usize = $width;
            const ZEROS: Self::Array = [0.0; $width];

            // These two use no intrinsic and no loop. Either makes rustc slow on long routines.
            lanes!(@inline fn splat(value: $real) -> Self {
                // SAFETY: as for `load`.
                Self(unsafe { core::mem::transmute::<Self::Array, $raw>([$((value, $lane).0),*]) })
            });
            lanes!(@inline fn gather<const N: usize>(rows: &Rows<$real, N>, index: usize) -> Self {
                if index < N { Self::load([$(rows[$lane][index]),*]) } else { Self::splat(<$real>::NAN) }
            });
            lanes!(@inline fn load(array: Self::Array) -> Self {
                // SAFETY: both types have the same size, and any bits are valid for either.
                Self(unsafe { core::mem::transmute::<Self::Array, $raw>(array) })
            });
            lanes!(@inline fn store(self) -> Self::Array {
                // SAFETY: as for `load`.
                unsafe { core::mem::transmute::<$raw, Self::Array>(self.0) }
            });
            lanes!(@inline fn slots(scratch: &mut [$real]) -> &mut [Self::Array] {
                scratch.as_chunks_mut().0
            });
            lanes!(@inline fn mul_add(self, b: Self, c: Self) -> Self {
                let ($a, $b, $c) = (self.0, b.0, c.0);
                lanes!(@wrap $mul_add)
            });
            lanes!(@inline fn neg_mul_add(self, b: Self, c: Self) -> Self {
                let ($a, $b, $c) = (self.0, b.0, c.0);
                lanes!(@wrap $neg_mul_add)
            });
            lanes!(@inline fn peak(self, other: Self) -> Self {
                let ($a, $b) = (self.0, other.0);
                lanes!(@wrap $peak)
            });
            lanes!(@inline fn unscale(self) -> Self {
                let $a = self.0;
                lanes!(@wrap $unscale)
            });
            lanes!(@inline fn require(self, small: Self, large: Self) -> Self {
                let ($a, $b, $c) = (self.0, small.0, large.0);
                lanes!(@wrap $require)
            });
            lanes!(@inline fn flip(self, sign: u64) -> Self {
                let ($a, $b) = (self.0, Self::splat(Lanes::flip(0.0, sign)).0);
                lanes!(@wrap $xor)
            });
            lanes!(@inline fn outline<T>(work: impl FnOnce() -> T) -> T {
                // SAFETY: see `@wrap`.
                unsafe { $enabled(work) }
            });
        }
    };
    (@operator $name:ident, $trait:ident, $method:ident, |$a:ident, $b:ident| $body:expr) => {
        impl core::ops::$trait for $name {
            type Output = Self;
            lanes!(@inline fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.0, other.0);
                lanes!(@wrap $body)
            });
        }
    };
    (@wrap $body:expr) => {{
        // SAFETY: these types are private, and reach a job only once their instructions are
        // known to be present.
        #[allow(unused_unsafe)]
        let raw = unsafe { $body };
        Self(raw)
    }};
    // Forced inlining would give unoptimised builds huge stack frames.
    (@inline $function:item) => {
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        $function
    };
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(target_env = "sgx")))]
mod arch {
    use super::super::lanes::{Cpu, Job, Lanes, Portable, Rows};
    use core::arch::x86_64::*;
    use core::sync::atomic::{AtomicU8, Ordering};

    lanes! { F64x4(__m256d): [f64; 4] = [0, 1, 2, 3] in with_avx2, |a, b, c|
        add _mm256_add_pd(a, b), sub _mm256_sub_pd(a, b),
        mul _mm256_mul_pd(a, b), div _mm256_div_pd(a, b), xor _mm256_xor_pd(a, b),
        mul_add _mm256_fmadd_pd(a, b, c), neg_mul_add _mm256_fnmadd_pd(a, b, c),
        peak {
            let sign = _mm256_set1_pd(-0.0);
            _mm256_max_pd(_mm256_andnot_pd(sign, a), _mm256_andnot_pd(sign, b))
        },
        unscale {
            let exponent = _mm256_castpd_si256(_mm256_and_pd(a, _mm256_set1_pd(f64::INFINITY)));
            _mm256_castsi256_pd(_mm256_sub_epi64(_mm256_set1_epi64x(2046 << 52), exponent))
        },
        require _mm256_or_pd(a, _mm256_cmp_pd::<_CMP_NLE_UQ>(b, c))
    }

    lanes! { F64x8(__m512d): [f64; 8] = [0, 1, 2, 3, 4, 5, 6, 7] in with_avx512, |a, b, c|
        add _mm512_add_pd(a, b), sub _mm512_sub_pd(a, b),
        mul _mm512_mul_pd(a, b), div _mm512_div_pd(a, b), xor _mm512_xor_pd(a, b),
        mul_add _mm512_fmadd_pd(a, b, c), neg_mul_add _mm512_fnmadd_pd(a, b, c),
        peak {
            const LARGER_MAGNITUDE: i32 = 0b1011;
            _mm512_range_pd::<LARGER_MAGNITUDE>(a, b)
        },
        unscale {
            let exponent = _mm512_castpd_si512(_mm512_and_pd(a, _mm512_set1_pd(f64::INFINITY)));
            _mm512_castsi512_pd(_mm512_sub_epi64(_mm512_set1_epi64(2046 << 52), exponent))
        },
        require _mm512_mask_mov_pd(a, _mm512_cmp_pd_mask::<_CMP_NLE_UQ>(b, c), _mm512_set1_pd(f64::NAN))
    }

    lanes! { F32x8(__m256): [f32; 8] = [0, 1, 2, 3, 4, 5, 6, 7] in with_avx2, |a, b, c|
        add _mm256_add_ps(a, b), sub _mm256_sub_ps(a, b),
        mul _mm256_mul_ps(a, b), div _mm256_div_ps(a, b), xor _mm256_xor_ps(a, b),
        mul_add _mm256_fmadd_ps(a, b, c), neg_mul_add _mm256_fnmadd_ps(a, b, c),
        peak {
            let sign = _mm256_set1_ps(-0.0);
            _mm256_max_ps(_mm256_andnot_ps(sign, a), _mm256_andnot_ps(sign, b))
        },
        unscale {
            let exponent = _mm256_castps_si256(_mm256_and_ps(a, _mm256_set1_ps(f32::INFINITY)));
            _mm256_castsi256_ps(_mm256_sub_epi32(_mm256_set1_epi32(254 << 23), exponent))
        },
        require _mm256_or_ps(a, _mm256_cmp_ps::<_CMP_NLE_UQ>(b, c))
    }

    // As functions of scalars, these spare a long routine four vector temporaries for each use.
    #[inline]
    #[target_feature(enable = "fma")]
    fn fused_f64(a: f64, b: f64, c: f64) -> f64 {
        _mm_cvtsd_f64(_mm_fmadd_sd(_mm_set_sd(a), _mm_set_sd(b), _mm_set_sd(c)))
    }

    #[inline]
    #[target_feature(enable = "fma")]
    fn fused_f32(a: f32, b: f32, c: f32) -> f32 {
        _mm_cvtss_f32(_mm_fmadd_ss(_mm_set_ss(a), _mm_set_ss(b), _mm_set_ss(c)))
    }

    lanes! { F64x1(f64): [f64; 1] = [0] in with_avx2, |a, b, c|
        add a + b, sub a - b, mul a * b, div a / b,
        xor f64::from_bits(a.to_bits() ^ b.to_bits()),
        mul_add fused_f64(a, b, c), neg_mul_add fused_f64(-a, b, c),
        peak a.peak(b), unscale a.unscale(), require a.require(b, c)
    }

    lanes! { F32x1(f32): [f32; 1] = [0] in with_avx2, |a, b, c|
        add a + b, sub a - b, mul a * b, div a / b,
        xor f32::from_bits(a.to_bits() ^ b.to_bits()),
        mul_add fused_f32(a, b, c), neg_mul_add fused_f32(-a, b, c),
        peak a.peak(b), unscale a.unscale(), require a.require(b, c)
    }

    /// # Safety
    /// The CPU must be at least at [`AVX2`].
    #[target_feature(enable = "avx2,fma")]
    unsafe fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    /// # Safety
    /// The CPU must be at [`AVX512`].
    #[target_feature(enable = "avx2,fma,avx512f,avx512dq,avx512vl")]
    unsafe fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    const UNKNOWN: u8 = 0;
    const PLAIN: u8 = 1;
    const AVX2: u8 = 2;
    const AVX512: u8 = 3;

    #[cold]
    fn detect() -> u8 {
        const FMA_OSXSAVE_AVX: u32 = (1 << 12) | (1 << 27) | (1 << 28);
        const HAS_AVX2: u32 = 1 << 5;
        const F_DQ_VL: u32 = (1 << 16) | (1 << 17) | (1 << 31);
        /// Not used, but CPUs from before it slow their clock for 512-bit work.
        const VBMI2: u32 = 1 << 6;
        const YMM_SAVED: u32 = 0b110;
        const ZMM_SAVED: u32 = 0b1110_0000;
        let has = |found: u32, wanted: u32| found & wanted == wanted;
        if __cpuid(0).eax < 7 || !has(__cpuid(1).ecx, FMA_OSXSAVE_AVX) {
            return PLAIN;
        }
        // SAFETY: OSXSAVE shows that the CPU has `xgetbv`.
        let (saved, more) = (unsafe { _xgetbv(0) } as u32, __cpuid_count(7, 0));
        if !has(saved, YMM_SAVED) || !has(more.ebx, HAS_AVX2) {
            PLAIN
        } else if has(saved, ZMM_SAVED) && has(more.ebx, F_DQ_VL) && has(more.ecx, VBMI2) {
            AVX512
        } else {
            AVX2
        }
    }

    #[inline(always)]
    fn has(level: u8) -> bool {
        static FOUND: AtomicU8 = AtomicU8::new(UNKNOWN);
        if level == AVX2 && cfg!(all(target_feature = "avx2", target_feature = "fma")) {
            return true;
        }
        let mut found = FOUND.load(Ordering::Relaxed);
        if found == UNKNOWN {
            found = detect();
            FOUND.store(found, Ordering::Relaxed);
        }
        found >= level
    }

    /// Defines a function that runs a job on these lanes if the CPU is at `$level`.
    macro_rules! dispatch {
        ($name:ident: $real:ty, $level:ident, $enabled:ident, $lanes:ty, $one:ty, else |$job:ident| $other:expr) => {
            #[inline(always)]
            pub fn $name<J: Job<$real>>($job: J) -> J::Output {
                if !has($level) {
                    return $other;
                }
                // SAFETY: the level was just checked.
                unsafe {
                    $enabled(
                        #[inline(always)]
                        || $job.run::<$lanes, $one>(),
                    )
                }
            }
        };
    }

    dispatch!(run_f32: f32, AVX2, with_avx2, F32x8, F32x1, else |job| f32::outline(|| Portable::run(job)));
    dispatch!(run_f64: f64, AVX2, with_avx2, F64x4, F64x1, else |job| f64::outline(|| Portable::run(job)));
    dispatch!(run_512: f64, AVX512, with_avx512, F64x8, F64x1, else |job| run_f64(job));
}

#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod arch {
    use super::super::lanes::{Job, Lanes, Rows};
    use core::arch::aarch64::*;

    lanes! { F64x2(float64x2_t): [f64; 2] = [0, 1] in with_neon, |a, b, c|
        add vaddq_f64(a, b), sub vsubq_f64(a, b),
        mul vmulq_f64(a, b), div vdivq_f64(a, b),
        xor vreinterpretq_f64_u64(veorq_u64(vreinterpretq_u64_f64(a), vreinterpretq_u64_f64(b))),
        mul_add vfmaq_f64(c, a, b), neg_mul_add vfmsq_f64(c, a, b),
        peak vmaxq_f64(vabsq_f64(a), vabsq_f64(b)),
        unscale {
            let exponent = vandq_u64(vreinterpretq_u64_f64(a), vdupq_n_u64(2047 << 52));
            vreinterpretq_f64_u64(vsubq_u64(vdupq_n_u64(2046 << 52), exponent))
        },
        require vbslq_f64(vcleq_f64(b, c), a, vdupq_n_f64(f64::NAN))
    }

    lanes! { F32x4(float32x4_t): [f32; 4] = [0, 1, 2, 3] in with_neon, |a, b, c|
        add vaddq_f32(a, b), sub vsubq_f32(a, b),
        mul vmulq_f32(a, b), div vdivq_f32(a, b),
        xor vreinterpretq_f32_u32(veorq_u32(vreinterpretq_u32_f32(a), vreinterpretq_u32_f32(b))),
        mul_add vfmaq_f32(c, a, b), neg_mul_add vfmsq_f32(c, a, b),
        peak vmaxq_f32(vabsq_f32(a), vabsq_f32(b)),
        unscale {
            let exponent = vandq_u32(vreinterpretq_u32_f32(a), vdupq_n_u32(255 << 23));
            vreinterpretq_f32_u32(vsubq_u32(vdupq_n_u32(254 << 23), exponent))
        },
        require vbslq_f32(vcleq_f32(b, c), a, vdupq_n_f32(f32::NAN))
    }

    /// # Safety
    /// None is needed: NEON is part of this target.
    #[inline(always)]
    unsafe fn with_neon<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    pub fn run_f64<J: Job<f64>>(job: J) -> J::Output {
        job.run::<F64x2, f64>()
    }

    #[inline(always)]
    pub fn run_f32<J: Job<f32>>(job: J) -> J::Output {
        job.run::<F32x4, f32>()
    }

    pub use run_f64 as run_512;
}

#[cfg(not(any(
    all(target_arch = "x86_64", target_feature = "sse2", not(target_env = "sgx")),
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"),
)))]
mod arch {
    use super::super::lanes::{Cpu, Job, Portable};

    #[inline(always)]
    pub fn run_f64<J: Job<f64>>(job: J) -> J::Output {
        Portable::run(job)
    }

    #[inline(always)]
    pub fn run_f32<J: Job<f32>>(job: J) -> J::Output {
        Portable::run(job)
    }

    pub use run_f64 as run_512;
}

impl Cpu<f64> for Native {
    #[inline(always)]
    fn run<J: Job<f64>>(job: J) -> J::Output {
        arch::run_f64(job)
    }

    #[inline(always)]
    fn run_512<J: Job<f64>>(job: J) -> J::Output {
        arch::run_512(job)
    }
}

impl Cpu<f32> for Native {
    #[inline(always)]
    fn run<J: Job<f32>>(job: J) -> J::Output {
        arch::run_f32(job)
    }
}
