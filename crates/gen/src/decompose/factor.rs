//! Factors mu through a few maps of classes.
//!
//! This is the second step in section 4 of Cai, Paige and Tarjan: a row of mu need not have a column
//! for each whole match set, only for each part of one that it can see. The paper divides the
//! subpatterns, and unites what every part gives. Costs do not unite so. We divide the rows instead, and
//! each reads one map, which tells apart just the classes that its rows do.
//!
//! Rows join maps greedily, from the row that tells the most classes apart.

use super::partition::Partition;
use bursar_runtime::layout::{Decomposition, Layout, MAP_BITS, Mu};
use indexmap::IndexSet;
use std::cmp::Reverse;

/// How many places a row can start at.
const STARTS: usize = 1 << (u16::BITS - MAP_BITS);

struct Map {
    columns: Partition,
    /// Positions among the rows.
    rows: Vec<usize>,
}

/// `None` if mu has too many rows.
pub fn factor(layout: &Layout) -> Option<Layout> {
    let classes = layout.theta.iter().map(|state| usize::from(state.class)).max().unwrap_or(0) + 1;
    // The default transition has row 0, which must still be of zeros.
    let used = layout.transitions.iter().flat_map(|transition| transition.mu);
    let rows: IndexSet<u16> = [0].into_iter().chain(used).collect();
    let entry = |row: usize, class: usize| layout.project(rows[row], class as u16);
    if rows.len() >= STARTS {
        return None;
    }
    let own: Vec<_> =
        (0..rows.len()).map(|row| Partition::by(classes, |class| entry(row, class))).collect();
    let width = layout.mu.width();
    let bytes = |map: &Map| 2 * classes + width * map.rows.len() * map.columns.len();
    let divisions = [1, 4, 16, 64].map(|share| divide(&own, classes / share));
    let maps = divisions.into_iter().min_by_key(|maps| maps.iter().map(bytes).sum::<usize>())?;

    // Each row is padded to a multiple of the pitch, which is the least that lets all be numbered.
    let units =
        |pitch| maps.iter().map(move |map| map.rows.len() * map.columns.len().div_ceil(pitch));
    let pitch = (1..=classes).find(|&pitch| units(pitch).sum::<usize>() <= STARTS)?;
    let (mut entries, mut numbers) = (Vec::new(), vec![0; rows.len()]);
    for (map, number) in maps.iter().zip(0..) {
        for &row in &map.rows {
            numbers[row] = ((entries.len() / pitch) as u16) << MAP_BITS | number;
            entries.extend(map.columns.firsts.iter().map(|&class| entry(row, class)));
            entries.resize(entries.len().next_multiple_of(pitch), 0);
        }
    }

    let mut factored = layout.clone();
    for row in factored.transitions.to_mut().iter_mut().flat_map(|one| &mut one.mu) {
        *row = numbers[rows.get_index_of(row)?];
    }
    factored.mu = match layout.mu {
        Mu::U8(_) => Mu::U8(entries.into_iter().map(|entry| entry as u8).collect()),
        Mu::U16(_) => Mu::U16(entries.into_iter().map(|entry| entry as u16).collect()),
        Mu::U32(_) => Mu::U32(entries.into()),
    };
    let columns = maps.iter().flat_map(|map| &map.columns.blocks).copied();
    let Decomposition { steps, classes: count, columns: all, .. } = &mut factored.decomposition;
    (steps.factored, *count, *all) = (true, classes as u32, columns.collect());
    Some(Layout { pitch: pitch as u32, ..factored })
}

/// Puts each row where it adds the fewest entries, if a new map counts as `price` of them. Later rows
/// share that map, so a price below the true one often does better. `own` has the classes that each row
/// tells apart. Row 0 is the first of the first map.
fn divide(own: &[Partition], price: usize) -> Vec<Map> {
    let mut order: Vec<_> = (1..own.len()).collect();
    order.sort_by_key(|&row| Reverse(own[row].len()));
    let mut maps = vec![Map { columns: own[0].clone(), rows: vec![0] }];
    for row in order {
        let joined = maps.iter().enumerate().map(|(at, Map { columns, rows })| {
            let finer = columns.refined(|class| own[row].blocks[class]);
            (finer.len() * (rows.len() + 1) - columns.len() * rows.len(), at, finer)
        });
        let alone = (price + own[row].len(), maps.len(), own[row].clone());
        let choices = joined.chain((maps.len() < 1 << MAP_BITS).then_some(alone));
        let Some((_, at, columns)) = choices.min_by_key(|&(added, ..)| added) else { continue };
        match maps.get_mut(at) {
            Some(map) => {
                map.columns = columns;
                map.rows.push(row);
            }
            None => maps.push(Map { columns, rows: vec![row] }),
        }
    }
    maps
}
