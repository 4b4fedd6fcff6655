//! The model's types as boxes, with an arrow for each relation that points to another type.

#[cfg(feature = "ssr")]
mod layout;

use super::Present;
use crate::prelude::*;

const TITLE_HEIGHT: usize = 36;
const ROW_HEIGHT: usize = 22;
const PADDING: usize = 12;

#[derive(Serialize, Deserialize)]
struct Drawing {
    width: usize,
    height: usize,
    boxes: Vec<TypeBox>,
    /// SVG paths, each with whether it is a link to a parent.
    arrows: Vec<(String, bool)>,
}

#[derive(Serialize, Deserialize)]
struct TypeBox {
    name: String,
    kind: String,
    x: usize,
    y: usize,
    width: usize,
    rows: Vec<Row>,
}

#[derive(Serialize, Deserialize)]
struct Row {
    name: String,
    /// The subjects that it takes or else how it is computed, cut to fit.
    detail: String,
    /// The same in full.
    definition: String,
    is_computed: bool,
}

impl TypeBox {
    fn height(&self) -> usize {
        let padding = if self.rows.is_empty() { 0 } else { PADDING };
        TITLE_HEIGHT + self.rows.len() * ROW_HEIGHT + padding
    }

    /// The middle of a row, from the top of the box.
    fn row_offset(index: usize) -> usize {
        TITLE_HEIGHT + PADDING / 2 + index * ROW_HEIGHT + ROW_HEIGHT / 2
    }
}

#[derive(Serialize, Deserialize)]
pub struct Diagram {
    present: Present,
    drawing: Drawing,
}

#[server(prefix = "/console", endpoint = "model-diagram", input = GetUrl)]
pub async fn load_diagram() -> Result<Diagram, Failure> {
    let (present, model) = Present::load().await?;
    Ok(Diagram { present, drawing: layout::draw(&model.types, &model.bindings) })
}

impl Content for Diagram {
    fn title(&self) -> String {
        "Model diagram".into()
    }

    fn view(self) -> AnyView {
        let Drawing { width, height, boxes, arrows } = self.drawing;
        let arrow = |(path, is_parent): (String, bool)| {
            view! { <path class=if is_parent { "arrow parent" } else { "arrow" } d=path /> }
        };
        let content = view! {
            <div class="diagram" tabindex="0" role="region" aria-label="Types and relations">
                <svg width=width height=height>
                    {arrows.into_iter().map(arrow).collect_view()}
                    {boxes.into_iter().map(type_box).collect_view()}
                </svg>
            </div>
            <ul class="legend">
                <li><span class="dot"></span> "Relation, with what it takes"</li>
                <li><span class="dot computed"></span> "Permission, with how it is computed"</li>
                <li><span class="stroke parent"></span> "Link to a parent"</li>
                <li><span class="stroke"></span> "Other link; those to people are not drawn"</li>
            </ul>
        };
        self.present.above(content.into_any())
    }
}

fn type_box(shape: TypeBox) -> AnyView {
    let (width, height) = (shape.width, shape.height());
    let row = |(index, row): (usize, Row)| {
        let y = TypeBox::row_offset(index);
        view! {
            <g class=row.is_computed.then_some("computed")>
                {leptos::svg::title().child(row.definition)}
                <circle cx=PADDING + 3 cy=y r="3" />
                <text x=PADDING + 14 y=y>{row.name}</text>
                <text class="detail" x=width - PADDING y=y>{row.detail}</text>
            </g>
        }
    };
    let rule = (!shape.rows.is_empty())
        .then(|| view! { <path class="rule" d=format!("M0 {TITLE_HEIGHT}h{width}") /> });
    view! {
        <g class="type" transform=format!("translate({} {})", shape.x, shape.y)>
            <rect width=width height=height rx="8" />
            <text class="type-name" x=PADDING y=TITLE_HEIGHT / 2>{shape.name}</text>
            <text class="detail" x=width - PADDING y=TITLE_HEIGHT / 2>{shape.kind}</text>
            {rule}
            {shape.rows.into_iter().enumerate().map(row).collect_view()}
        </g>
    }
    .into_any()
}
