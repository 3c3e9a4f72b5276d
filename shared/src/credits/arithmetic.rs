//! Fees and shares, in whole numbers.

use std::cmp::Reverse;

const MILLISECONDS_PER_HOUR: u128 = 3_600_000;

/// Rounded up, so that no work is free at a rate above zero.
pub fn fee(hourly_rate: u32, duration_ms: u32) -> i64 {
    let fee = (u128::from(hourly_rate) * u128::from(duration_ms.max(1))).div_ceil(MILLISECONDS_PER_HOUR);
    i64::try_from(fee).unwrap_or(i64::MAX)
}

/// Divides `amount` in proportion to `weights`, none of which is zero, so that the parts add up to it exactly. Each
/// part is rounded down, and what that leaves goes to the largest remainders, the earlier first.
pub fn apportion(amount: i64, weights: &[u64]) -> Vec<i64> {
    let total: i128 = weights.iter().copied().map(i128::from).sum();
    let scaled = |index: usize| i128::from(amount) * i128::from(weights[index]);
    let mut parts: Vec<_> = (0..weights.len()).map(|index| (scaled(index) / total) as i64).collect();
    let left_over = amount - parts.iter().sum::<i64>();
    let mut by_remainder: Vec<_> = (0..weights.len()).collect();
    by_remainder.sort_by_key(|&index| Reverse(scaled(index) % total));
    for index in by_remainder.into_iter().take(left_over as usize) {
        parts[index] += 1;
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fee_is_rounded_up_and_a_rate_of_zero_is_free() {
        assert_eq!([fee(36_000, 4_210), fee(36_000, 4_200), fee(1, 0), fee(0, u32::MAX)], [43, 42, 1, 0]);
    }

    #[test]
    fn parts_add_up_and_each_is_within_one_of_its_exact_share() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..2_000 {
            let amount = random.i64(0..1 << 20) >> random.u32(..20);
            let weights: Vec<_> = (0..random.usize(1..30)).map(|_| random.u64(1..5_000)).collect();
            let (parts, total) = (apportion(amount, &weights), weights.iter().sum::<u64>() as f64);
            assert_eq!(parts.iter().sum::<i64>(), amount);
            for (part, weight) in parts.into_iter().zip(weights) {
                assert!((part as f64 - amount as f64 * weight as f64 / total).abs() < 1.0);
            }
        }
    }
}
