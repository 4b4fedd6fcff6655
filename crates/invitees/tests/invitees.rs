//! Lists as people and their programs write them.
#![expect(clippy::unwrap_used, reason = "these are tests")]

use std::io::{Cursor, Write};

use whocan_invitees::{List, MAX_ENTRIES, read_file, read_text};

const CLEAN: &str = "Email,Name,Role,Groups\n\
    zoe@example.com,Zoë Müller,admin,\"Design, Sales\"\n\
    sean@example.com,\"O’Neil, Seán\",,\n";
const EXPECTED: [&str; 2] =
    ["zoe@example.com|Zoë Müller|admin|Design+Sales", "sean@example.com|O’Neil, Seán||"];
const CELLS: [&[&str]; 3] = [
    &["Email", "Name", "Role", "Groups"],
    &["zoe@example.com", "Zoë Müller", "admin", "Design\nSales"],
    &["sean@example.com", "O’Neil, Seán"],
];

fn brief(list: &List) -> Vec<String> {
    let line = |entry: &whocan_invitees::Entry| {
        let [name, role] = [&entry.name, &entry.role].map(|it| it.clone().unwrap_or_default());
        format!("{}|{name}|{role}|{}", entry.address, entry.group_names().join("+"))
    };
    list.entries.iter().map(line).collect()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// A workbook with each sheet's rows from B3 on. A sheet named "Hidden" is.
fn workbook(sheets: &[(&str, &[&[&str]])]) -> Vec<u8> {
    const OFFICE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, xml: String| {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    };
    let (mut listed, mut related) = (String::new(), String::new());
    for (index, (name, rows)) in sheets.iter().enumerate() {
        let state = if *name == "Hidden" { "hidden" } else { "visible" };
        listed +=
            &format!(r#"<sheet name="{name}" sheetId="{index}" state="{state}" r:id="r{index}"/>"#);
        related += &format!(
            r#"<Relationship Id="r{index}" Type="{OFFICE}/worksheet" Target="worksheets/{index}.xml"/>"#
        );
        let mut data = String::new();
        for (row, cells) in (3..).zip(*rows) {
            let cell = |(column, text)| {
                format!(r#"<c r="{column}{row}" t="inlineStr"><is><t>{text}</t></is></c>"#)
            };
            data += &format!(
                r#"<row r="{row}">{}</row>"#,
                ('B'..).zip(*cells).map(cell).collect::<String>()
            );
        }
        add(
            &format!("xl/worksheets/{index}.xml"),
            format!("<worksheet><sheetData>{data}</sheetData></worksheet>"),
        );
    }
    add(
        "xl/workbook.xml",
        format!(r#"<workbook xmlns:r="{OFFICE}"><sheets>{listed}</sheets></workbook>"#),
    );
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{related}</Relationships>"));
    let root = format!(
        r#"<Relationship Id="r" Type="{OFFICE}/officeDocument" Target="xl/workbook.xml"/>"#
    );
    add("_rels/.rels", format!("<Relationships>{root}</Relationships>"));
    zip.finish().unwrap().into_inner()
}

#[test]
fn every_way_to_save_a_list_gives_the_same_people() {
    let with =
        |separator: &str| CLEAN.replace(", ", "\0").replace(',', separator).replace('\0', ", ");
    let header = |to: &str| CLEAN.replace("Email,Name,Role,Groups", to);
    let marked = format!("\u{feff}{}", with("\t").replace('\n', "\r\n"));
    let files: [(&str, Vec<u8>); 19] = [
        ("clean", CLEAN.into()),
        ("a byte-order mark", format!("\u{feff}{CLEAN}").into()),
        ("Excel's Unicode text", utf16(&marked, u16::to_le_bytes)),
        ("big-endian UTF-16", utf16(&marked, u16::to_be_bytes)),
        ("unmarked UTF-16", utf16(CLEAN, u16::to_le_bytes)),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(&with(";")).0.into()),
        ("a separator line", format!("sep=;\n{}", with(";")).into()),
        ("accents apart", CLEAN.replace('ë', "e\u{308}").into()),
        ("fences", format!("```csv\n{CLEAN}```\n").into()),
        ("old Mac lines", CLEAN.replace('\n', "\r").into()),
        ("spaces", with(", ").into()),
        ("a title", format!("New staff; e-mail, by ana@example.com,,,\n,,,\n{CLEAN}").into()),
        ("a title that is a heading", format!("Emails\n{CLEAN}").into()),
        ("empty rows", CLEAN.replace('\n', "\n\n,,,\n").into()),
        ("empty columns", CLEAN.lines().map(|it| format!(",{it},,\n")).collect::<String>().into()),
        ("other headings", header("E-Mail Address [Required], FULL_NAME ,Rolle,Team(s)").into()),
        ("a repeated header", CLEAN.replace("sean@", "Email,Name,Role,Groups\nsean@").into()),
        ("xlsx", workbook(&[("People", &CELLS)])),
        ("more sheets", workbook(&[("Notes", &[&["Hi"]]), ("Hidden", &CELLS), ("People", &CELLS)])),
    ];
    for (way, bytes) in files {
        let list = read_file(&bytes).unwrap_or_else(|error| panic!("{way}: {error}"));
        assert_eq!(brief(&list), EXPECTED, "{way}");
        assert!(list.entries.iter().all(|entry| entry.fault.is_none()), "{way}");
    }
}

#[test]
fn addresses_are_pasted_as_people_do() {
    for (text, expected) in [
        ("a@x.co, b@x.co;c@x.co\n\nd@x.co e@x.co,", "a@x.co|,b@x.co|,c@x.co|,d@x.co|,e@x.co|"),
        ("Dana Duarte <d@x.co>, \"Roe, Sam\" <s@x.co>", "d@x.co|Dana Duarte,s@x.co|Roe, Sam"),
        ("To: Duarte, Dana <d@x.co>; Roe, Sam <s@x.co>", "d@x.co|Duarte, Dana,s@x.co|Roe, Sam"),
        ("a@x.co Dana <d@x.co> Sam <s@x.co>", "a@x.co|,d@x.co|Dana,s@x.co|Sam"),
        ("d@x.co (Duarte, Dana), 's@x.co' <s@x.co>", "d@x.co|Duarte, Dana,s@x.co|"),
        ("mailto:d@x.co\n\u{a0}<o’neil@x.co>\u{202c}\n\"s@x.co\"", "d@x.co|,o'neil@x.co|,s@x.co|"),
        ("Dana Duarte\td@x.co\nSam Roe s@x.co", "d@x.co|Dana Duarte,s@x.co|Sam Roe"),
        ("a@x.co, b.x.co, c@x.co\ndana smith@x.co", "a@x.co|,b.x.co|,c@x.co|,dana smith@x.co|"),
        ("First name\tLast name\tEmail\nDana\tDuarte\td@x.co", "d@x.co|Dana Duarte"),
    ] {
        let found =
            brief(&read_text(text).unwrap()).join(",").replace("|||", "|").replace("||", "");
        assert_eq!(found, expected, "{text}");
    }
}

#[test]
fn an_entry_knows_its_line_and_what_is_left_out_is_said() {
    let list = read_text("Staff\n\nEmail,Desk\n\na@x.co,1\n,2\nb@x.co,3,4\n").unwrap();
    let rows: Vec<_> =
        list.entries.iter().map(|it| (it.line, &*it.address, it.fault.is_some())).collect();
    assert_eq!(rows, [(5, "a@x.co", false), (6, "", false), (7, "b@x.co", true)]);
    assert_eq!(list.notes, ["These columns are not used: `Desk`."]);
    assert_eq!(read_file(&workbook(&[("People", &CELLS)])).unwrap().entries[0].line, 4);
}

#[test]
fn an_ambiguous_or_broken_file_gets_its_cause() {
    let in_code_page = |encoding: &'static encoding_rs::Encoding, name: &str| {
        encoding.encode(&format!("Email,Name\na@x.co,{name}")).0.into_owned()
    };
    let huge = "x".repeat(33 << 20);
    let files: [(Vec<u8>, &str); 14] = [
        (in_code_page(encoding_rs::WINDOWS_1251, "Мария"), "as Windows-1252 line 2 has"),
        (in_code_page(encoding_rs::WINDOWS_1250, "Michał"), "line 2 has `Micha³`"),
        (in_code_page(encoding_rs::MACINTOSH, "José"), "encoding cannot be told"),
        ("Email,Work email\na@x.co,b@x.co".into(), "`Email` and `Work email` could both"),
        ("a@x.co,Dana,admin".into(), "Line 1 has an address and other values"),
        ("Email,Name\na@x.co,\"Dana\nb@x.co,Sam".into(), "quote on line 2"),
        ("Email,Name\nDana,a@x.co".into(), "not under their heading"),
        (workbook(&[("May", &CELLS), ("June", &CELLS)]), "`May` and `June` both"),
        (workbook(&[("Big", &[&[&huge]])]), "too large"),
        (workbook(&[("People", &CELLS)])[..200].into(), "damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1".into(), "old Excel file"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR".into(), "neither a CSV nor"),
        ("Email\n".into(), "no e-mail address"),
        ("a@x.co\n".repeat(MAX_ENTRIES + 1).into(), "more than 1000 rows"),
    ];
    for (bytes, cause) in files {
        let said = read_file(&bytes).unwrap_err().to_string();
        assert!(said.contains(cause), "{cause}: {said}");
    }
}
