//! RePair: replaces the most frequent pair of neighbours with a new letter, again and again.
//!
//! A replacement makes only pairs that hold the new letter, so no older pair ever gains a place.
//! Each pair's places are therefore listed once, and those that were lost are dropped when its turn
//! comes. It goes back in the queue only after losing an eighth, which keeps the time near linear.

use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A letter that is in no pair. It parts one string from the next.
pub const GAP: u32 = u32::MAX;

/// The shortened text, and what each new letter stands for. They are numbered from `first`. A pair
/// is replaced if it stands in `least` places.
pub fn replace(mut text: Vec<u32>, first: u32, least: usize) -> (Vec<u32>, Vec<[u32; 2]>) {
    // A gap at each end gives every letter two neighbours.
    text.insert(0, GAP);
    text.push(GAP);
    let length = text.len() as u32;
    let mut next: Vec<u32> = (1..=length).collect();
    let mut previous: Vec<u32> = (0..length).map(|at| at.saturating_sub(1)).collect();
    let mut fresh: Vec<u32> = (0..length - 1).collect();
    let (mut queue, mut pairs) = (BinaryHeap::new(), Vec::new());
    loop {
        let pair_at = |text: &[u32], next: &[u32], at: u32| {
            [text[at as usize], text[next[at as usize] as usize]]
        };
        let mut places = FxHashMap::<[u32; 2], Vec<u32>>::default();
        for at in fresh.drain(..) {
            let pair = pair_at(&text, &next, at);
            if !pair.contains(&GAP) {
                let list = places.entry(pair).or_default();
                list.extend((list.last() != Some(&at)).then_some(at));
            }
        }
        let frequent = places.into_iter().filter(|(_, places)| places.len() >= least);
        queue.extend(frequent.map(|(pair, places)| (places.len(), Reverse(pair), places)));

        let Some((listed, Reverse(pair), mut places)) = queue.pop() else { break };
        places.retain(|&at| pair_at(&text, &next, at) == pair);
        if places.len() < least {
            continue;
        } else if places.len() * 8 < listed * 7 {
            queue.push((places.len(), Reverse(pair), places));
            continue;
        }
        let letter = first + pairs.len() as u32;
        pairs.push(pair);
        for at in places {
            // In a run of one letter, places overlap.
            if pair_at(&text, &next, at) == pair {
                let second = next[at as usize] as usize;
                (text[at as usize], text[second]) = (letter, GAP);
                next[at as usize] = next[second];
                previous[next[second] as usize] = at;
                fresh.extend([previous[at as usize], at]);
            }
        }
    }
    let kept = std::iter::successors(Some(next[0]), |&at| next.get(at as usize).copied());
    (kept.take_while(|&at| at < length - 1).map(|at| text[at as usize]).collect(), pairs)
}
