//! Picks the best few of many in one pass, without holding the rest.

/// The `size` items with the highest scores, best first. Of items with one key only the best counts, and of equal
/// scores the earlier wins. `key` is asked only of items that are among the best so far.
pub fn top_distinct<T, K: PartialEq>(
    scored: impl Iterator<Item = (i64, T)>,
    size: usize,
    key: impl Fn(&T) -> K,
) -> Vec<T> {
    let (mut kept, mut floor) = (Vec::<(i64, K, T)>::new(), i64::MIN);
    scored.for_each(|(score, item)| {
        if score <= floor {
            return;
        }
        let key = key(&item);
        match kept.iter().position(|(_, other, _)| *other == key) {
            Some(twin) if kept[twin].0 >= score => return,
            Some(twin) => drop(kept.remove(twin)),
            None => {}
        }
        kept.insert(kept.partition_point(|&(other, ..)| other >= score), (score, key, item));
        kept.truncate(size);
        floor = kept.last().filter(|_| kept.len() == size).map_or(i64::MIN, |&(lowest, ..)| lowest);
    });
    kept.into_iter().map(|(.., item)| item).collect()
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn it_picks_what_sorting_everything_would() {
        let mut random = fastrand::Rng::with_seed(1);
        for (count, keys, scores) in [(0, 1, 1), (5, 100, 100), (2_000, 4, 50), (2_000, 40, 3), (2_000, 900, 10_000)] {
            let all: Vec<_> = (0..count).map(|at| (random.i64(0..scores), (random.u32(0..keys), at))).collect();
            let (mut sorted, mut seen) = (all.clone(), HashSet::new());
            sorted.sort_by_key(|&(score, _)| Reverse(score));
            let expected = sorted.into_iter().map(|(_, item)| item).filter(|&(key, _)| seen.insert(key)).take(10);
            assert_eq!(top_distinct(all.into_iter(), 10, |&(key, _)| key), expected.collect::<Vec<_>>());
        }
    }
}
