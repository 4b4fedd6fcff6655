//! Every path of an explanation in one picture.

use super::{
    Lit,
    layout::{self, GAP, NODE_HEIGHT, NODE_WIDTH},
};
use crate::prelude::*;

const NAME_LENGTH: usize = 19;
const LABEL_LENGTH: usize = 13;

/// A node or an edge, with the places of the paths that it is on.
struct Part<T> {
    what: T,
    paths: Vec<usize>,
}

/// Adds a path to the part that `is_it`, which is made if there is none. Returns its place.
fn mark<T>(
    parts: &mut Vec<Part<T>>,
    path: usize,
    what: T,
    is_it: impl Fn(&T, &T) -> bool,
) -> usize {
    let place = parts.iter().position(|part| is_it(&part.what, &what)).unwrap_or(parts.len());
    match parts.get_mut(place) {
        Some(part) => part.paths.push(path),
        None => parts.push(Part { what, paths: vec![path] }),
    }
    place
}

fn shortened(text: &str, length: usize) -> String {
    if text.chars().count() <= length {
        text.to_owned()
    } else {
        text.chars().take(length - 1).chain(['…']).collect()
    }
}

/// None if there are no relationships to draw.
pub fn draw(paths: &[&ExplainedPath], lit: Lit) -> Option<AnyView> {
    let (mut nodes, mut edges) = (Vec::new(), Vec::new());
    let mut labels: Vec<Vec<&str>> = Vec::new();
    for (path, chain) in paths
        .iter()
        .enumerate()
        .flat_map(|(place, path)| path.chains.iter().map(move |chain| (place, chain)))
    {
        // What is hidden has no reference, and is told apart by how far along it is.
        let mut node = |entity: &Entity, depth: usize| {
            let depth = (entity.kind == EntityKind::Hidden).then_some(depth);
            mark(&mut nodes, path, (entity.clone(), depth), |a, b| {
                a.0.reference == b.0.reference && a.1 == b.1
            })
        };
        let Some(mut from) = chain.first().map(|step| node(&step.subject, 0)) else { continue };
        for (depth, step) in (1..).zip(chain) {
            let to = node(&step.resource, depth);
            let place = mark(&mut edges, path, (from, to), PartialEq::eq);
            labels.resize(edges.len(), Vec::new());
            if let Some(known) =
                labels.get_mut(place).filter(|known| !known.contains(&&*step.relation.label))
            {
                known.push(&step.relation.label);
            }
            from = to;
        }
    }
    if edges.is_empty() {
        return None;
    }
    let placed =
        layout::arrange(nodes.len(), &edges.iter().map(|edge| edge.what).collect::<Vec<_>>());
    let arrows = edges.into_iter().zip(placed.edges).zip(labels);
    let arrows = arrows.map(|((edge, route), labels)| {
        arrow(&route, &labels.join(", ").to_lowercase(), class("edge", edge.paths, lit))
    });
    let boxes = nodes
        .into_iter()
        .zip(placed.nodes)
        .map(|(node, place)| node_box(&node.what.0, place, class("node", node.paths, lit)));
    let graph = view! {
        <div class="graph" tabindex="0" role="region" aria-label="The paths as a graph">
            <svg width=placed.width height=placed.height>{arrows.collect_view()} {boxes.collect_view()}</svg>
        </div>
    };
    Some(graph.into_any())
}

fn class(base: &'static str, paths: Vec<usize>, lit: Lit) -> Signal<String> {
    Signal::derive(move || match lit.get() {
        Some(path) if paths.contains(&path) => format!("{base} lit"),
        Some(_) => format!("{base} dim"),
        None => base.to_owned(),
    })
}

fn arrow(route: &[(usize, usize)], label: &str, class: Signal<String>) -> AnyView {
    let (mut line, mut middles) = (String::new(), Vec::new());
    for ((x, y), (end_x, end_y)) in route.iter().zip(route.iter().skip(1)) {
        let (x, start) = (x + NODE_WIDTH, if line.is_empty() { 'M' } else { 'L' });
        line += &format!(
            "{start}{x} {y}C{} {y} {} {end_y} {end_x} {end_y}",
            x + GAP / 2,
            end_x.saturating_sub(GAP / 2)
        );
        middles.push(((x + end_x) / 2, (y + end_y) / 2));
    }
    let (x, y) = middles.first().copied().unwrap_or_default();
    view! {
        <g class=class>
            <path d=format!("{line}m-6 -4l6 4l-6 4") />
            <text x=x y=y.saturating_sub(6)>{shortened(label, LABEL_LENGTH)}</text>
        </g>
    }
    .into_any()
}

fn node_box(entity: &Entity, (x, y): (usize, usize), class: Signal<String>) -> AnyView {
    let kind = match entity.kind {
        EntityKind::Person => "Person",
        EntityKind::Everyone => "Public",
        EntityKind::Hidden => "Hidden",
        _ => entity.detail.as_deref().unwrap_or_default(),
    };
    view! {
        <g class=class transform=format!("translate({x} {})", y - NODE_HEIGHT / 2)>
            <a href=link_to(entity).map(|to| to.to_string())>
                {leptos::svg::title().child(entity.name.clone())}
                <rect width=NODE_WIDTH height=NODE_HEIGHT rx="8" />
                <text class="node-name" x="11" y="17">{shortened(&entity.name, NAME_LENGTH)}</text>
                <text x="11" y="31">{shortened(kind, NAME_LENGTH)}</text>
            </a>
        </g>
    }
    .into_any()
}
