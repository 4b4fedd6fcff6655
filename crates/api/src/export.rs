//! Paged lists as CSV files that spreadsheets open as they are.

use axum::{
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::{StreamExt, stream};
use whocan_types::{ListQuery, MAX_PAGE_SIZE, Page, Problem};

use crate::problem::Result;

/// Tells Excel that the file is UTF-8.
const BYTE_ORDER_MARK: &str = "\u{feff}";

pub(crate) type Rows = Page<Vec<String>>;

/// A spreadsheet would run a cell that begins like a formula, so it gets the mark of plain text.
fn as_text(cell: &str) -> String {
    let is_formula = cell.starts_with(['\t', '\r', '\n'])
        || cell.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula { format!("'{cell}") } else { cell.to_owned() }
}

fn encode(rows: &[Vec<String>]) -> std::io::Result<Vec<u8>> {
    let mut settings = csv::WriterBuilder::new();
    // Quoted, a semicolon stays in its cell where the system takes it for the separator.
    settings.terminator(csv::Terminator::CRLF).quote_style(csv::QuoteStyle::Always);
    let mut writer = settings.from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.iter().map(|cell| as_text(cell)))?;
    }
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}

/// Streams every page. The first, which holds the headings, is read before the answer begins, so a
/// refusal has its status. A later failure breaks the download rather than cutting it short.
pub(crate) async fn csv_file<F>(
    name: &str,
    q: Option<String>,
    page: impl Fn(ListQuery) -> F + Send + 'static,
) -> Result<Response>
where
    F: Future<Output = std::result::Result<Rows, Problem>> + Send + 'static,
{
    let query = move |cursor| ListQuery { q: q.clone(), limit: Some(MAX_PAGE_SIZE), cursor };
    let first = page(query(None)).await?;
    let later = stream::try_unfold(first.next_cursor, move |cursor| {
        let next = cursor.map(|cursor| page(query(Some(cursor))));
        async move {
            let Some(next) = next else { return Ok(None) };
            let rows = next.await.map_err(std::io::Error::other)?;
            Ok(Some((encode(&rows.items)?, rows.next_cursor)))
        }
    });
    let chunks = stream::iter([Ok(BYTE_ORDER_MARK.into()), encode(&first.items)]).chain(later);
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}.csv\"")),
    ];
    Ok((headers, Body::from_stream(chunks)).into_response())
}

/// The rows of a page, under the headings if it is the first.
pub(crate) fn headed<H: ToString>(query: &ListQuery, headings: &[H], mut rows: Rows) -> Rows {
    if query.cursor.is_none() {
        rows.items.insert(0, headings.iter().map(ToString::to_string).collect());
    }
    rows
}

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Search {
    /// Text to search for, in any case.
    pub q: Option<String>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_is_a_formula_or_leaves_its_column() {
        let row = ["=1+1", " @SUM(A1)", "-2", "\tx", "a;=b", "say \"hi\",\nZoë"].map(String::from);
        let written = String::from_utf8(encode(&[row.into()]).unwrap()).unwrap();
        assert_eq!(
            written,
            "\"'=1+1\",\"' @SUM(A1)\",\"'-2\",\"'\tx\",\"a;=b\",\"say \"\"hi\"\",\nZoë\"\r\n"
        );
    }
}
