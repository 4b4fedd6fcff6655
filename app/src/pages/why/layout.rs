//! Places a graph in columns, left to right. An arrow that skips a column gets a lane of its own
//! there, so that none runs behind a box.

use std::collections::BTreeMap;

pub const NODE_WIDTH: usize = 156;
pub const NODE_HEIGHT: usize = 40;
pub const GAP: usize = 84;
const ROW: usize = 52;
const MARGIN: usize = 16;

pub struct Layout {
    pub width: usize,
    pub height: usize,
    /// The left end of each node's middle line.
    pub nodes: Vec<(usize, usize)>,
    /// The same for each place that an edge passes, from its start to its end.
    pub edges: Vec<Vec<(usize, usize)>>,
}

/// Each node's column: one past the furthest that leads to it. An edge that would close a cycle
/// has no say.
fn columns(count: usize, edges: &[(usize, usize)]) -> BTreeMap<usize, usize> {
    let mut columns: BTreeMap<usize, usize> = (0..count).map(|node| (node, 0)).collect();
    let mut kept: Vec<(usize, usize)> = Vec::new();
    for &(from, to) in edges {
        let (mut moved, mut pending) = (columns.clone(), vec![(from, to)]);
        let mut is_cycle = false;
        while let Some((before, node)) = pending.pop().filter(|_| !is_cycle) {
            let least = moved.get(&before).map_or(0, |column| column + 1);
            if moved.get(&node).is_some_and(|column| *column < least) {
                is_cycle = node == from;
                moved.insert(node, least);
                pending.extend(kept.iter().filter(|edge| edge.0 == node));
            }
        }
        if !is_cycle {
            columns = moved;
            kept.push((from, to));
        }
    }
    columns
}

/// Rows are handed out in the order of the edges, which keeps one path's nodes near each other.
pub fn arrange(count: usize, edges: &[(usize, usize)]) -> Layout {
    let columns = columns(count, edges);
    let column = |node: usize| columns.get(&node).copied().unwrap_or_default();
    let mut heights: BTreeMap<usize, usize> = BTreeMap::new();
    let mut take = |column: usize| {
        let height = heights.entry(column).or_default();
        *height += 1;
        (column, *height - 1)
    };
    let (mut slots, mut routes) = (BTreeMap::new(), Vec::new());
    for &(from, to) in edges {
        let mut route = vec![*slots.entry(from).or_insert_with(|| take(column(from)))];
        route.extend((column(from) + 1..column(to)).map(&mut take));
        route.push(*slots.entry(to).or_insert_with(|| take(column(to))));
        routes.push(route);
    }
    let rows = heights.values().copied().max().unwrap_or_default();
    let place = |(column, row): (usize, usize)| {
        let spare = rows - heights.get(&column).copied().unwrap_or_default();
        (MARGIN + column * (NODE_WIDTH + GAP), MARGIN + spare * ROW / 2 + row * ROW + ROW / 2)
    };
    Layout {
        width: 2 * MARGIN + (heights.len() * (NODE_WIDTH + GAP)).saturating_sub(GAP),
        height: 2 * MARGIN + rows * ROW,
        nodes: slots.into_values().map(place).collect(),
        edges: routes.into_iter().map(|route| route.into_iter().map(place).collect()).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fifty_nodes_neither_overlap_nor_hide_an_arrow() {
        let mut edges: Vec<_> = (2..50).flat_map(|node| [(0, node), (node, 1)]).collect();
        edges.extend([(0, 1), (2, 3), (3, 4), (4, 2)]);
        let Layout { nodes, edges: routes, width, height } = arrange(50, &edges);
        let lanes = routes.iter().flat_map(|route| &route[1..route.len() - 1]);
        let all: Vec<_> = nodes.iter().chain(lanes).collect();
        for (index, (x, y)) in all.iter().enumerate() {
            assert!(x + NODE_WIDTH < width && y + NODE_HEIGHT / 2 < height);
            assert!(
                all[index + 1..]
                    .iter()
                    .all(|other| other.0 != *x || other.1.abs_diff(*y) > NODE_HEIGHT)
            );
        }
        let backwards: Vec<_> =
            edges.iter().filter(|(from, to)| nodes[*from].0 >= nodes[*to].0).collect();
        assert_eq!(backwards, [&(4, 2)]);
    }
}
