//! The CPU's own lanes: AVX2 and AVX-512 where they are found at run time, and NEON on AArch64.

/// The fastest lanes that the CPU has.
pub struct Native;

/// Defines a vector from its primitive operations, whose operands are of the type `$raw`.
#[allow(unused_macros)]
macro_rules! lanes {
    (
        struct $name:ident([$real:ty; $width:literal] as $raw:ty), $($lane:literal)*, $needs:literal;
        operators $add:path, $sub:path, $mul:path, $div:path;
        $(fn $method:ident($a:ident $(, $b:ident)* $(; $extra:ident: $type:ty)?) $body:block)*
        $(#[$inline:meta] $other:item)*
    ) => {
        #[derive(Clone, Copy)]
        struct $name($raw);

        lanes!(@operator $name: Add::add(a, b) { $add(a, b) });
        lanes!(@operator $name: Sub::sub(a, b) { $sub(a, b) });
        lanes!(@operator $name: Mul::mul(a, b) { $mul(a, b) });
        lanes!(@operator $name: Div::div(a, b) { $div(a, b) });
        lanes!(@operator $name: Neg::neg(a) { $mul(a, Self::splat(-1.0).0) });

        impl Lanes for $name {
            type Real = $real;
            type Array = [$real; $width];
            type Doubled = super::super::twice::Twice<Self, { 2 * $width }>;
            const WIDTH: usize = $width;
            const ZEROS: Self::Array = [0.0; $width];
            $(lanes!(@primitive $method($a $(, $b)* $(; $extra: $type)?) $body);)* $(#[$inline] $other)*
            inlined! {
                // SAFETY: both types have the same size, and any bits are valid for either.
                fn load(all: Self::Array) -> Self { Self(unsafe { transmute::<Self::Array, $raw>(all) }) }
                // SAFETY: as above.
                fn store(self) -> Self::Array { unsafe { transmute::<$raw, Self::Array>(self.0) } }
                fn slots(scratch: &mut [$real]) -> &mut [Self::Array] { scratch.as_chunks_mut().0 }
                fn splat(value: $real) -> Self {
                    // SAFETY: as above. An array would be filled in a loop, and LLVM reorders a routine that has one.
                    let all: $raw = unsafe { transmute(($((value, $lane).0,)*)) };
                    Self(all)
                }
                fn from_fn(mut at: impl FnMut(usize) -> $real) -> Self { Self::load([$(at($lane)),*]) }
                fn gather<const N: usize>(rows: &Rows<$real, N>, index: usize) -> Self {
                    if index < N { Self::load([$(rows[$lane][index]),*]) } else { Self::splat(<$real>::NAN) }
                }
                fn gather_two<const N: usize>(rows: &Rows<$real, N>, index: usize) -> [Self; 2] {
                    if $width == 1 || index + 1 >= N {
                        return [Self::gather(rows, index), Self::gather(rows, index + 1)];
                    }
                    // Neighbours in memory are loaded together.
                    let first = Self::load([$(rows[$lane & !1][index + $lane % 2]),*]);
                    let second = Self::load([$(rows[$lane | 1][index + $lane % 2]),*]);
                    [first.evens(second), first.odds(second)]
                }
                fn outline<T>(work: impl FnOnce() -> T) -> T {
                    #[target_feature(enable = $needs)]
                    unsafe fn enabled<T>(work: impl FnOnce() -> T) -> T {
                        // A local vector aligns the frame. Spills would otherwise straddle cache lines.
                        if $width > 1 {
                            core::hint::black_box(&mut core::mem::MaybeUninit::<$raw>::uninit());
                        }
                        work()
                    }
                    // SAFETY: as for the primitives.
                    unsafe { enabled(work) }
                }
            }
        }
    };
    (@operator $name:ident: $trait:ident::$($primitive:tt)*) => {
        impl core::ops::$trait for $name {
            type Output = Self;
            lanes!(@primitive $($primitive)*);
        }
    };
    (@primitive $method:ident($a:ident $(, $b:ident)* $(; $extra:ident: $type:ty)?) $body:block) => {
        inlined! {
            #[allow(unused_unsafe)]
            fn $method(self $(, $b: Self)* $(, $extra: $type)?) -> Self {
                let ($a, $($b),*) = (self.0, $($b.0),*);
                // SAFETY: the type is private, and is used only once its instructions are found.
                Self(unsafe { $body })
            }
        }
    };
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(target_env = "sgx")))]
mod x86 {
    use super::super::cpu::has;
    use super::super::lanes::{Cpu, Job, Lanes, MAX_WIDTH, Rows, inlined};
    use core::arch::x86_64::*;
    use core::mem::transmute;
    use core::ops::{Add, Div, Mul, Sub};

    lanes! { struct F64x8([f64; 8] as __m512d), 0 1 2 3 4 5 6 7, "avx512f,avx512dq,avx512vl";
        operators _mm512_add_pd, _mm512_sub_pd, _mm512_mul_pd, _mm512_div_pd;
        fn mul_add(a, b, c) { _mm512_fmadd_pd(a, b, c) }
        fn neg_mul_add(a, b, c) { _mm512_fnmadd_pd(a, b, c) }
        fn peak(a, b) { _mm512_range_pd::<0b1011 /* the larger magnitude */>(a, b) }
        fn unscale(a) {
            let exponent = _mm512_castpd_si512(_mm512_and_pd(a, Self::splat(f64::INFINITY).0));
            _mm512_castsi512_pd(_mm512_sub_epi64(_mm512_set1_epi64(2046 << 52), exponent))
        }
        fn require(a, b, c) {
            _mm512_mask_mov_pd(a, _mm512_cmp_pd_mask::<_CMP_NLE_UQ>(b, c), Self::splat(f64::NAN).0)
        }
        fn flip(a; sign: u64) { _mm512_xor_pd(a, Self::splat(Lanes::flip(0.0, sign)).0) }
        fn select(a, b, c) {
            let taken = _mm512_mask_mov_pd(c, _mm512_cmp_pd_mask::<_CMP_NEQ_UQ>(a, _mm512_setzero_pd()), b);
            _mm512_mask_mov_pd(taken, _mm512_cmp_pd_mask::<_CMP_UNORD_Q>(a, a), a)
        }
        fn choose(a, b, c, d) { _mm512_mask_mov_pd(d, _mm512_cmp_pd_mask::<_CMP_LT_OQ>(a, b), c) }
        fn raised(a) { _mm512_castsi512_pd(_mm512_slli_epi64::<52>(_mm512_castpd_si512(a))) }
        fn lowered(a, b) { _mm512_or_pd(_mm512_castsi512_pd(_mm512_srli_epi64::<52>(_mm512_castpd_si512(a))), b) }
        fn root(a) { _mm512_sqrt_pd(a) }
        fn evens(a, b) { _mm512_unpacklo_pd(a, b) }
        fn odds(a, b) { _mm512_unpackhi_pd(a, b) }
    }

    lanes! { struct F64x4([f64; 4] as __m256d), 0 1 2 3, "avx2,fma";
        operators _mm256_add_pd, _mm256_sub_pd, _mm256_mul_pd, _mm256_div_pd;
        fn mul_add(a, b, c) { _mm256_fmadd_pd(a, b, c) }
        fn neg_mul_add(a, b, c) { _mm256_fnmadd_pd(a, b, c) }
        fn peak(a, b) {
            let sign = Self::splat(-0.0).0;
            _mm256_max_pd(_mm256_andnot_pd(sign, a), _mm256_andnot_pd(sign, b))
        }
        fn unscale(a) {
            let exponent = _mm256_castpd_si256(_mm256_and_pd(a, Self::splat(f64::INFINITY).0));
            _mm256_castsi256_pd(_mm256_sub_epi64(_mm256_set1_epi64x(2046 << 52), exponent))
        }
        fn require(a, b, c) { _mm256_or_pd(a, _mm256_cmp_pd::<_CMP_NLE_UQ>(b, c)) }
        fn flip(a; sign: u64) { _mm256_xor_pd(a, Self::splat(Lanes::flip(0.0, sign)).0) }
        fn select(a, b, c) {
            let taken = _mm256_blendv_pd(c, b, _mm256_cmp_pd::<_CMP_NEQ_UQ>(a, _mm256_setzero_pd()));
            _mm256_or_pd(taken, _mm256_cmp_pd::<_CMP_UNORD_Q>(a, a))
        }
        fn choose(a, b, c, d) { _mm256_blendv_pd(d, c, _mm256_cmp_pd::<_CMP_LT_OQ>(a, b)) }
        fn raised(a) { _mm256_castsi256_pd(_mm256_slli_epi64::<52>(_mm256_castpd_si256(a))) }
        fn lowered(a, b) { _mm256_or_pd(_mm256_castsi256_pd(_mm256_srli_epi64::<52>(_mm256_castpd_si256(a))), b) }
        fn root(a) { _mm256_sqrt_pd(a) }
        fn evens(a, b) { _mm256_unpacklo_pd(a, b) }
        fn odds(a, b) { _mm256_unpackhi_pd(a, b) }
    }

    lanes! { struct F32x8([f32; 8] as __m256), 0 1 2 3 4 5 6 7, "avx2,fma";
        operators _mm256_add_ps, _mm256_sub_ps, _mm256_mul_ps, _mm256_div_ps;
        fn mul_add(a, b, c) { _mm256_fmadd_ps(a, b, c) }
        fn neg_mul_add(a, b, c) { _mm256_fnmadd_ps(a, b, c) }
        fn peak(a, b) {
            let sign = Self::splat(-0.0).0;
            _mm256_max_ps(_mm256_andnot_ps(sign, a), _mm256_andnot_ps(sign, b))
        }
        fn unscale(a) {
            let exponent = _mm256_castps_si256(_mm256_and_ps(a, Self::splat(f32::INFINITY).0));
            _mm256_castsi256_ps(_mm256_sub_epi32(_mm256_set1_epi32(254 << 23), exponent))
        }
        fn require(a, b, c) { _mm256_or_ps(a, _mm256_cmp_ps::<_CMP_NLE_UQ>(b, c)) }
        fn flip(a; sign: u64) { _mm256_xor_ps(a, Self::splat(Lanes::flip(0.0, sign)).0) }
    }

    lanes! { struct F64x1([f64; 1] as f64), 0, "avx2,fma";
        operators Add::add, Sub::sub, Mul::mul, Div::div;
        fn mul_add(a, b, c) { fused_f64(a, b, c) }
        fn root(a) { _mm_cvtsd_f64(_mm_sqrt_pd(_mm_set_sd(a))) }
        fn neg_mul_add(a, b, c) { fused_f64(-a, b, c) }
        fn peak(a, b) { a.peak(b) }
        fn unscale(a) { a.unscale() }
        fn require(a, b, c) { a.require(b, c) }
        fn flip(a; sign: u64) { a.flip(sign) }
        #[inline(always)]
        fn conductances([a, b, c, d]: [Self; 4]) -> [Self; 4] {
            let [a, b, c, d] = F64x4::load([a.0, b.0, c.0, d.0]).conductance().store();
            [Self(a), Self(b), Self(c), Self(d)]
        }
    }

    lanes! { struct F32x1([f32; 1] as f32), 0, "avx2,fma";
        operators Add::add, Sub::sub, Mul::mul, Div::div;
        fn mul_add(a, b, c) { fused_f32(a, b, c) }
        fn neg_mul_add(a, b, c) { fused_f32(-a, b, c) }
        fn peak(a, b) { a.peak(b) }
        fn unscale(a) { a.unscale() }
        fn require(a, b, c) { a.require(b, c) }
        fn flip(a; sign: u64) { a.flip(sign) }
    }

    /// As a function of scalars, this spares a long routine four vector temporaries for each use.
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

    #[inline(always)]
    fn on<V: Lanes, S: Lanes<Real = V::Real>, J: Job<V::Real>>(job: J) -> J::Output {
        V::outline(
            #[inline(always)]
            || job.run::<V, S>(),
        )
    }

    impl Cpu<f64> for super::Native {
        #[inline(always)]
        fn run<J: Job<f64>>(job: J) -> J::Output {
            if has(32) { on::<F64x4, F64x1, J>(job) } else { on::<f64, f64, J>(job) }
        }

        #[inline(always)]
        fn run_widest<J: Job<f64>>(points: usize, job: J) -> J::Output {
            let is_wide = points >= MAX_WIDTH && has(64);
            if is_wide { on::<F64x8, F64x1, J>(job) } else { Self::run(job) }
        }
    }

    impl Cpu<f32> for super::Native {
        #[inline(always)]
        fn run<J: Job<f32>>(job: J) -> J::Output {
            if has(32) { on::<F32x8, F32x1, J>(job) } else { on::<f32, f32, J>(job) }
        }
    }
}

#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon {
    use super::super::lanes::{Cpu, Job, Lanes, Rows, inlined};
    use core::arch::aarch64::*;
    use core::mem::transmute;

    lanes! { struct F64x2([f64; 2] as float64x2_t), 0 1, "neon";
        operators vaddq_f64, vsubq_f64, vmulq_f64, vdivq_f64;
        fn mul_add(a, b, c) { vfmaq_f64(c, a, b) }
        fn neg_mul_add(a, b, c) { vfmsq_f64(c, a, b) }
        fn root(a) { vsqrtq_f64(a) }
        fn peak(a, b) { vmaxq_f64(vabsq_f64(a), vabsq_f64(b)) }
        fn unscale(a) {
            let exponent = vandq_u64(vreinterpretq_u64_f64(a), vdupq_n_u64(2047 << 52));
            vreinterpretq_f64_u64(vsubq_u64(vdupq_n_u64(2046 << 52), exponent))
        }
        fn require(a, b, c) { vbslq_f64(vcleq_f64(b, c), a, vdupq_n_f64(f64::NAN)) }
        fn flip(a; sign: u64) {
            vreinterpretq_f64_u64(veorq_u64(vreinterpretq_u64_f64(a), vdupq_n_u64(sign << 63)))
        }
    }

    lanes! { struct F32x4([f32; 4] as float32x4_t), 0 1 2 3, "neon";
        operators vaddq_f32, vsubq_f32, vmulq_f32, vdivq_f32;
        fn mul_add(a, b, c) { vfmaq_f32(c, a, b) }
        fn neg_mul_add(a, b, c) { vfmsq_f32(c, a, b) }
        fn peak(a, b) { vmaxq_f32(vabsq_f32(a), vabsq_f32(b)) }
        fn unscale(a) {
            let exponent = vandq_u32(vreinterpretq_u32_f32(a), vdupq_n_u32(255 << 23));
            vreinterpretq_f32_u32(vsubq_u32(vdupq_n_u32(254 << 23), exponent))
        }
        fn require(a, b, c) { vbslq_f32(vcleq_f32(b, c), a, vdupq_n_f32(f32::NAN)) }
        fn flip(a; sign: u64) {
            let sign = vdupq_n_u32((sign as u32) << 31);
            vreinterpretq_f32_u32(veorq_u32(vreinterpretq_u32_f32(a), sign))
        }
    }

    impl Cpu<f64> for super::Native {
        #[inline(always)]
        fn run<J: Job<f64>>(job: J) -> J::Output {
            job.run::<F64x2, f64>()
        }
    }

    impl Cpu<f32> for super::Native {
        #[inline(always)]
        fn run<J: Job<f32>>(job: J) -> J::Output {
            job.run::<F32x4, f32>()
        }
    }
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2", not(target_env = "sgx"))))]
#[cfg(not(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little")))]
impl<R: super::lanes::Real> super::lanes::Cpu<R> for Native {}
