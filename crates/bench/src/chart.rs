//! Checks a second, as bars on a linear scale.

use crate::table::number;

const LEFT: f64 = 300.0;
const WIDEST: f64 = 400.0;
const ROW: usize = 30;

pub fn bars(title: &str, rates: &[(&str, f64)]) -> String {
    let most = rates.iter().map(|(_, rate)| *rate).fold(1.0, f64::max);
    let (height, mut marks) = (ROW * rates.len() + 60, String::new());
    for (top, (name, rate)) in (48..).step_by(ROW).zip(rates) {
        let (width, line) = ((rate / most * WIDEST).max(1.0), top + 15);
        let fill = if name.starts_with("Whocan") { "#4f46e5" } else { "#9ca3af" };
        marks += &format!(
            r#"<text x="{}" y="{line}" text-anchor="end">{name}</text>
<rect x="{LEFT}" y="{top}" width="{width:.1}" height="20" fill="{fill}"/>
<text x="{:.1}" y="{line}">{}</text>
"#,
            LEFT - 10.0,
            LEFT + width + 8.0,
            number(*rate)
        );
    }
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 780 {height}" width="780" font-family="system-ui, sans-serif" font-size="14" fill="#1f2937">
<title>{title}</title>
<rect width="780" height="{height}" rx="8" fill="#fff"/>
<text x="20" y="28" font-weight="600">{title}</text>
{marks}</svg>
"##
    )
}
