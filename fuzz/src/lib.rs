//! What must hold for any bytes that are read as a model.

use whocan_model::{Language, Model, ModelErrors, decode_text};

/// Panics unless the bytes give located faults, or a model that survives printing.
pub fn read(bytes: &[u8], language: Language) {
    let Ok(source) = decode_text(bytes) else { return };
    let model = match Model::parse_as(&source, language) {
        Ok(model) => model,
        Err(errors) => return show(&errors),
    };
    assert!(model.bindings(&Default::default()).is_ok());
    assert_eq!(model.outline().len(), model.types().len());
    for condition in model.conditions() {
        condition.evaluate(&Default::default(), None);
    }
    for to in [Language::Zed, Language::Fga, Language::Json] {
        match model.convert(to) {
            Ok(conversion) => reread(&conversion.text, to),
            Err(errors) if to != language => show(&errors),
            Err(errors) => panic!("a model cannot be printed in its own language: {errors}"),
        }
    }
}

fn show(errors: &ModelErrors) {
    assert!(errors.diagnostics.iter().all(|fault| fault.line > 0 && fault.column > 0));
    assert!(errors.render("model").starts_with("error: "));
}

fn reread(printed: &str, language: Language) {
    let rules = |model: &Model| {
        let relations = model.outline().into_iter().flat_map(|each| each.relations);
        Vec::from_iter(relations.map(|each| (each.name, each.subjects, each.expression)))
    };
    let parse = |text| Model::parse_as(text, language).unwrap_or_else(|e| panic!("{e}\n{text}"));
    let first = parse(printed);
    let again = first.convert(language).unwrap_or_else(|errors| panic!("{errors}\n{printed}"));
    assert_eq!(rules(&parse(&again.text)), rules(&first), "{printed}");
}
