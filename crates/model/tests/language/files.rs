use whocan_model::{Model, decode_text, read_model_file};

use crate::model;

/// Writes the files to a new folder and reads the first as a model's text.
fn read(files: &[(&str, &str)]) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    read_model_file(&folder.path().join(files[0].0)).map_err(|error| error.to_string())
}

#[test]
fn text_reads_the_same_however_it_is_saved() {
    let clean = "// Zoë\ndefinition user {}\n";
    for saved in [
        clean.into(),
        format!("\u{feff}{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
    ] {
        let utf16 = |unit: fn(u16) -> [u8; 2]| Vec::from_iter(saved.encode_utf16().flat_map(unit));
        for bytes in [saved.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]
        {
            assert_eq!(decode_text(&bytes).unwrap(), clean);
        }
        assert_eq!(model(&saved).outline(), model(clean).outline());
    }
}

#[test]
fn a_code_page_is_not_guessed() {
    let error = decode_text(b"definition user {}\n// Zo\xeb\n").unwrap_err();
    assert_eq!(error.to_string(), "line 2 is not valid UTF-8; save the file as UTF-8");
}

#[test]
fn a_fault_in_a_module_names_its_file() {
    let source = read(&[
        ("fga.mod", "schema: '1.2'\ncontents:\n  - core.fga\n  - wiki/pages.fga"),
        ("core.fga", "module core\ntype user"),
        ("wiki/pages.fga", "module wiki\n\nextend type user\n  relations\n    define boss: [usr]"),
    ]);
    let rendered = Model::parse(&source.unwrap()).unwrap_err().render("models/fga.mod");
    assert!(rendered.contains("--> models/wiki/pages.fga:5:19"), "{rendered}");
}

#[test]
fn imports_are_read_once_each() {
    let source = read(&[
        (
            "root.zed",
            "use import\nimport \"people/user.zed\"\n/*\nimport \"old.zed\"\n*/\ndefinition page { relation owner: user }",
        ),
        ("people/user.zed", "import \"./team.zed\"\ndefinition user {}"),
        ("people/team.zed", "import \"user.zed\"\ndefinition team {}"),
    ]);
    let names = Vec::from_iter(model(&source.unwrap()).outline().into_iter().map(|each| each.name));
    assert_eq!(names, ["page", "user", "team"]);
}

#[test]
fn a_model_stays_within_its_folder() {
    let files = [
        ("in/fga.mod", "schema: '1.2'\ncontents: [../core.fga]"),
        ("core.fga", "module core\ntype user"),
    ];
    assert!(read(&files).unwrap_err().ends_with("`../core.fga` is outside its folder"));
}
