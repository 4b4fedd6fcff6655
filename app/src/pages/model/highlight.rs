//! A model's source in colour, with its faults underlined.

use whocan_types::Diagnostic;

use crate::words::escaped;

/// The words of both languages that start a declaration or join its terms.
const KEYWORDS: &str = "definition relation permission caveat use with nil self model schema \
                        module extend type relations define condition or and but not from";

/// One `<span class="line">` for each line. A fault's message follows its line.
pub fn highlighted(source: &str, diagnostics: &[Diagnostic]) -> String {
    let mut html = String::new();
    let mut in_block_comment = false;
    for (text, number) in source.split('\n').zip(1..) {
        let letters: Vec<char> = text.trim_end_matches('\r').chars().collect();
        let faults: Vec<_> = diagnostics.iter().filter(|fault| fault.line == number).collect();
        let is_underlined = |column: u32| {
            faults.iter().any(|it| (it.column..it.column + it.length.max(1)).contains(&column))
        };
        let classes = classes(&letters, &mut in_block_comment).into_iter().zip(1..);
        let looks = classes.map(|(class, column)| (class, is_underlined(column)));
        let marked: Vec<_> = letters.iter().zip(looks).collect();
        html.push_str(&match faults.is_empty() {
            true => "<span class=\"line\">".to_owned(),
            false => format!("<span class=\"line faulty\" id=\"line-{number}\">"),
        });
        for run in marked.chunk_by(|(_, left), (_, right)| left == right) {
            let text = escaped(&run.iter().map(|(letter, _)| **letter).collect::<String>());
            html.push_str(&match run.first().map(|(_, look)| *look) {
                None | Some(("", false)) => text,
                Some((class, false)) => format!("<span class=\"{class}\">{text}</span>"),
                Some((class, true)) => format!("<span class=\"{class} fault\">{text}</span>"),
            });
        }
        if let Some(fault) = faults.first() {
            html.push_str(&format!("<span class=\"lens\">{}</span>", escaped(&fault.message)));
        }
        html.push_str("</span>");
    }
    html
}

/// The class of each letter of a line.
fn classes(letters: &[char], in_block_comment: &mut bool) -> Vec<&'static str> {
    let is_word = |letter: &&char| letter.is_alphanumeric() || **letter == '_';
    let mut classes = Vec::new();
    while let Some(rest @ [_, ..]) = letters.get(classes.len()..) {
        let before = classes.len().checked_sub(1).and_then(|index| letters.get(index));
        let (class, length) = match rest {
            ['*', '/', ..] if *in_block_comment => {
                *in_block_comment = false;
                ("comment", 2)
            }
            _ if *in_block_comment => ("comment", 1),
            ['/', '*', ..] => {
                *in_block_comment = true;
                ("comment", 2)
            }
            ['/', '/', ..] => ("comment", rest.len()),
            ['#', ..] if before.is_none_or(|letter| letter.is_whitespace()) => {
                ("comment", rest.len())
            }
            _ => match rest.iter().take_while(is_word).collect::<String>() {
                word if word.is_empty() => ("", 1),
                word if KEYWORDS.split(' ').any(|it| it == word) => ("keyword", word.len()),
                word => ("", word.chars().count()),
            },
        };
        classes.extend(std::iter::repeat_n(class, length));
    }
    classes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_in_a_model_stays_text() {
        assert_eq!(
            highlighted("type a#b # <b>&", &[]),
            "<span class=\"line\"><span class=\"keyword\">type</span> a#b \
             <span class=\"comment\"># &lt;b&gt;&amp;</span></span>"
        );
    }

    #[test]
    fn a_fault_is_underlined_by_characters() {
        let fault = Diagnostic {
            message: "no <type>".into(),
            hint: None,
            file: None,
            line: 2,
            column: 3,
            length: 3,
            source_line: "é usr".into(),
        };
        assert_eq!(
            highlighted("\r\né usr", &[fault]),
            "<span class=\"line\"></span><span class=\"line faulty\" id=\"line-2\">é \
             <span class=\" fault\">usr</span><span class=\"lens\">no &lt;type&gt;</span></span>"
        );
    }
}
