//! OpenFGA's modelling language: its declarations, in one file or in bundled modules.

use whocan_types::{Language, quoted};

use super::{Parsed, condition, fga_expression, scanner::Scanner};
use crate::{
    diagnostics::{Fault, Faults},
    syntax::{ConditionSyntax, Name, RelationSyntax, Schema, Span, TypeSyntax},
};

const KEYWORDS: [&str; 8] =
    ["type", "relations", "define", "condition", "model", "schema", "module", "extend"];

struct Parser<'a> {
    scanner: Scanner<'a>,
    faults: &'a mut Faults,
    /// Each type, and whether it only extends another.
    types: Vec<(TypeSyntax, bool)>,
    conditions: Vec<ConditionSyntax>,
    /// The keyword of the previous statement.
    previous: &'a str,
    has_header: bool,
    in_module: bool,
}

pub(super) fn parse(source: &str, faults: &mut Faults) -> Schema {
    let mut parser = Parser {
        scanner: Scanner::new(source, Language::Fga),
        faults,
        types: Vec::new(),
        conditions: Vec::new(),
        previous: "",
        has_header: false,
        in_module: false,
    };
    let first = parser.scanner.span();
    while !parser.scanner.is_done() && !parser.faults.is_full() {
        if let Err(fault) = parser.statement() {
            parser.faults.push(fault);
            while !parser.at_statement() {
                parser.scanner.skip_token();
            }
        }
    }
    if !parser.has_header {
        let fault = Fault::new(first, "the model does not say which schema it uses");
        parser.faults.push(fault.hint("start with the lines `model` and `  schema 1.1`"));
    }
    Schema { types: merge_extensions(parser.types, parser.faults), conditions: parser.conditions }
}

impl Parser<'_> {
    fn at_statement(&self) -> bool {
        let is_keyword = || {
            let is_slip =
                || self.previous == "define" && self.scanner.misspelt(&["define"]).1.is_some();
            KEYWORDS.contains(&self.scanner.word()) || is_slip()
        };
        self.scanner.is_done() || (self.scanner.starts_line() && is_keyword())
    }

    fn statement(&mut self) -> Parsed<()> {
        let (description, span) = (self.scanner.description_above(), self.scanner.span());
        let mut keyword = self.scanner.word();
        if !KEYWORDS.contains(&keyword) {
            let (fault, meant) =
                self.scanner.misspelt(&["type", "relations", "define", "condition"]);
            let Some(meant) = meant else {
                let is_comment = self.scanner.at("//");
                return Err(if is_comment { fault.hint("comments start with `#`") } else { fault });
            };
            self.faults.push(fault);
            keyword = meant;
        }
        self.scanner.skip_token();
        let previous = std::mem::replace(&mut self.previous, keyword);
        match keyword {
            "schema" => self.version()?,
            "module" => {
                (self.has_header, self.in_module) = (true, true);
                self.name("the module's name")?;
            }
            "type" => self.object_type(description, false)?,
            "extend" => self.extension(span)?,
            "define" => self.definition(description, previous, span)?,
            "condition" => self.condition(description)?,
            "model" => return Ok(()),
            _ => {}
        }
        if self.scanner.starts_line() {
            return Ok(());
        }
        let fault = self.scanner.unexpected("the end of the line");
        Err(if keyword == "define" { fault.hint(fga_expression::OPERATORS) } else { fault })
    }

    fn name(&mut self, what: &str) -> Parsed<Name> {
        fga_expression::name_on_line(&mut self.scanner, what)
    }

    fn version(&mut self) -> Parsed<()> {
        self.has_header = true;
        super::check_schema_version(&self.name("a version")?)
    }

    fn object_type(&mut self, description: Option<String>, extends: bool) -> Parsed<()> {
        let name = self.name("the type's name")?;
        let description = description.or_else(|| self.scanner.description_beside());
        self.types.push((TypeSyntax { name, description, relations: Vec::new() }, extends));
        Ok(())
    }

    fn extension(&mut self, span: Span) -> Parsed<()> {
        if !self.in_module {
            let fault = Fault::new(span, "only a module can extend a type");
            self.faults.push(fault.hint("move the relations into the type itself"));
        }
        if !self.scanner.eat_word("type") {
            return Err(self.scanner.missing("`type`"));
        }
        self.object_type(None, true)
    }

    fn definition(
        &mut self,
        description: Option<String>,
        previous: &str,
        span: Span,
    ) -> Parsed<()> {
        if !matches!(previous, "relations" | "define") {
            let fault = Fault::new(span, "`define` belongs under `relations`");
            self.faults.push(fault.hint("put the line `relations` between the type and this one"));
        }
        let mut relation = RelationSyntax::unread(self.name("the relation's name")?, description);
        let read = fga_expression::definition(&mut self.scanner, &mut relation);
        relation.description = relation.description.or_else(|| self.scanner.description_beside());
        let Some((owner, _)) = self.types.last_mut() else {
            return Err(Fault::new(span, "this relation is not inside a type"));
        };
        owner.relations.push(relation);
        read
    }

    fn condition(&mut self, description: Option<String>) -> Parsed<()> {
        let name = self.name("the condition's name")?;
        let mut syntax = ConditionSyntax { name, description, parameters: Vec::new(), body: None };
        let read = condition::parameters_and_body(&mut self.scanner, Language::Fga, &mut syntax);
        self.conditions.push(syntax);
        read
    }
}

fn merge_extensions(declared: Vec<(TypeSyntax, bool)>, faults: &mut Faults) -> Vec<TypeSyntax> {
    let (extensions, types): (Vec<_>, Vec<_>) = declared.into_iter().partition(|each| each.1);
    let mut types: Vec<TypeSyntax> = types.into_iter().map(|(syntax, _)| syntax).collect();
    for (TypeSyntax { name, relations, .. }, _) in extensions {
        if let Some(extended) = types.iter_mut().find(|syntax| syntax.name.text == name.text) {
            extended.relations.extend(relations);
        } else if !faults.is_full() {
            let message = format!("there is no type {} to extend", quoted(&name.text));
            let fault =
                Fault::new(name.span, message).hint("load the `fga.mod` that lists this module");
            faults.push(fault.suggest(&name.text, types.iter().map(|t| t.name.text.as_str())));
        }
    }
    types
}
