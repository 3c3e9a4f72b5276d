//! Picks the best few of many in one pass, without holding the rest.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;

/// The `size` items with the highest scores, best first. Of items with one key only the best counts, and of equal
/// scores the earlier wins. `key` is asked only of items that are among the best so far.
pub fn top_distinct<T, K: Copy + Eq + Hash>(
    scored: impl Iterator<Item = (i64, T)>,
    size: usize,
    key: impl Fn(&T) -> K,
) -> Vec<T> {
    let (mut kept, mut places, mut floor) = (BTreeMap::new(), HashMap::new(), i64::MIN);
    scored.enumerate().for_each(|(number, (score, item))| {
        if score <= floor {
            return;
        }
        let (key, place) = (key(&item), (Reverse(score), number));
        let best_of_key = places.entry(key).or_insert(place);
        if *best_of_key < place {
            return;
        }
        kept.remove(&std::mem::replace(best_of_key, place));
        kept.insert(place, (key, item));
        if kept.len() > size
            && let Some((_, (dropped, _))) = kept.pop_last()
        {
            places.remove(&dropped);
        }
        if kept.len() == size
            && let Some((&(Reverse(lowest), _), _)) = kept.last_key_value()
        {
            floor = lowest;
        }
    });
    kept.into_values().map(|(_, item)| item).collect()
}

#[cfg(test)]
mod tests {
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
