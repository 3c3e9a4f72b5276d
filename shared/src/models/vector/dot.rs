//! The dot product of two runs of signed bytes, which is all but the whole cost of a search by meaning.

/// Both have the same length, and no value is -128. It is fastest when one `b` follows another in memory.
pub fn dot(a: &[u8], b: &[u8]) -> i32 {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has just been found to have AVX2.
        #[allow(unsafe_code)]
        return unsafe { with_avx2(a, b) };
    }
    portable(a, b)
}

/// The compiler turns this into the vector instructions that every processor of the target has, such as NEON.
fn portable(a: &[u8], b: &[u8]) -> i32 {
    a.iter().zip(b).map(|(&a, &b)| i32::from(i16::from(a as i8) * i16::from(b as i8))).sum()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn with_avx2(a: &[u8], b: &[u8]) -> i32 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    const PREFETCH_BYTES: usize = 4_096;

    let ((lines_a, rest_a), (lines_b, rest_b)) = (a.as_chunks::<64>(), b.as_chunks::<64>());
    let mut sums = _mm256_setzero_si256();
    for (line_a, line_b) in lines_a.iter().zip(lines_b) {
        // A scan waits for memory most of the time, and the processor does not look beyond a page by itself.
        _mm_prefetch::<_MM_HINT_T0>(line_b.as_ptr().wrapping_add(PREFETCH_BYTES).cast());
        for (a, b) in cast::<_, [__m256i; 2]>(*line_a).into_iter().zip(cast::<_, [__m256i; 2]>(*line_b)) {
            // The instruction multiplies unsigned by signed bytes, so the signs of `a` move over to `b`. It adds pairs
            // of products in 16 bits, which 2 × 127 × 127 just fits.
            let pairs = _mm256_maddubs_epi16(_mm256_abs_epi8(a), _mm256_sign_epi8(b, a));
            sums = _mm256_add_epi32(sums, _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
        }
    }
    cast::<_, [i32; 8]>(sums).iter().sum::<i32>() + portable(rest_a, rest_b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_and_the_extremes_give_the_plain_sum() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in [0, 1, 31, 32, 33, 63, 64, 65, 384, 1_000, 4_096] {
            let mut bytes = || (0..length).map(|_| random.i8(-127..) as u8).collect::<Vec<_>>();
            let (a, b, lowest) = (bytes(), bytes(), vec![-127_i8 as u8; length]);
            assert_eq!(dot(&a, &b), portable(&a, &b), "{length}");
            assert_eq!(dot(&lowest, &lowest), 127 * 127 * length as i32);
        }
    }
}
