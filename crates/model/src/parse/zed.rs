//! SpiceDB's schema language: its declarations.

use whocan_types::{Language, quoted};

use super::{
    Parsed, condition,
    partials::{self, Block, Member},
    scanner::Scanner,
};
use crate::{
    diagnostics::{Fault, Faults},
    syntax::{
        ConditionSyntax, Expression, FormSyntax, Name, RelationSyntax, SPICEDB_KEYWORDS, Schema,
        SubjectSyntax,
    },
};

const FLAGS: [&str; 5] = ["expiration", "import", "partial", "self", "typechecking"];

pub(super) struct Parser<'a> {
    pub scanner: Scanner<'a>,
    faults: &'a mut Faults,
    flags: Vec<String>,
    definitions: Vec<Block>,
    partials: Vec<Block>,
    conditions: Vec<ConditionSyntax>,
}

pub(super) fn parse(source: &str, faults: &mut Faults) -> Schema {
    let mut parser = Parser {
        scanner: Scanner::new(source, Language::Zed),
        faults,
        flags: Vec::new(),
        definitions: Vec::new(),
        partials: Vec::new(),
        conditions: Vec::new(),
    };
    while !parser.scanner.is_done() && !parser.faults.is_full() {
        if let Err(fault) = parser.declaration() {
            parser.faults.push(fault);
            while !parser.scanner.is_done() && !parser.at_declaration() {
                parser.scanner.skip_token();
            }
        }
    }
    let types = partials::splice(parser.definitions, &parser.partials, parser.faults);
    Schema { types, conditions: parser.conditions }
}

impl Parser<'_> {
    pub fn uses(&self, flag: &str) -> bool {
        self.flags.iter().any(|used| used == flag)
    }

    fn at_declaration(&self) -> bool {
        let word = self.scanner.word();
        matches!(word, "definition" | "caveat") || (word == "partial" && self.uses("partial"))
    }

    fn at_member_or_end(&self) -> bool {
        matches!(self.scanner.word(), "relation" | "permission")
            || self.scanner.at("}")
            || self.scanner.is_done()
            || self.at_declaration()
    }

    fn declaration(&mut self) -> Parsed<()> {
        if self.scanner.eat(";") {
            return Ok(());
        }
        let (description, span) = (self.scanner.description_above(), self.scanner.span());
        let keyword = match self.scanner.word() {
            word @ ("definition" | "caveat" | "use" | "partial" | "import") => word,
            _ => self.misspelt(&["definition", "caveat"])?,
        };
        self.scanner.skip_token();
        match keyword {
            "use" => self.flag(),
            "caveat" => self.caveat(description),
            "import" => Err(Fault::new(span, "an import can only be read from a file")
                .hint("give Whocan the file's path, or paste the imported definitions here")),
            "partial" => {
                self.require_flag("partial", span);
                self.block(description).map(|block| self.partials.push(block))
            }
            _ => self.block(description).map(|block| self.definitions.push(block)),
        }
    }

    /// Reports a slip for a keyword and reads on as if it were right.
    fn misspelt(&mut self, keywords: &[&'static str]) -> Parsed<&'static str> {
        let (fault, meant) = self.scanner.misspelt(keywords);
        let Some(meant) = meant else { return Err(fault) };
        self.faults.push(fault);
        Ok(meant)
    }

    fn require_flag(&mut self, flag: &str, span: crate::syntax::Span) {
        if !self.uses(flag) {
            let fault = Fault::new(span, format!("`{flag}` is not switched on"));
            self.faults.push(fault.hint(format!("put `use {flag}` at the top of the model")));
            self.flags.push(flag.to_owned());
        }
    }

    fn flag(&mut self) -> Parsed<()> {
        let Name { text, span } = self.scanner.name("a feature's name")?;
        if !FLAGS.contains(&text.as_str()) {
            let fault = Fault::new(span, format!("unknown feature {}", quoted(&text)));
            self.faults.push(fault.suggest(&text, FLAGS));
        } else if !self.uses(&text) {
            self.flags.push(text);
        }
        Ok(())
    }

    pub fn name(&mut self, what: &str) -> Parsed<Name> {
        if SPICEDB_KEYWORDS.contains(&self.scanner.word()) {
            return Err(self.scanner.missing(what));
        }
        self.scanner.name(what)
    }

    /// A name with any prefixes: `acme/document`.
    fn path(&mut self, what: &str) -> Parsed<Name> {
        let mut path = self.name(what)?;
        while self.scanner.eat("/") {
            let segment = self.name(what)?;
            path.text.extend(["/", &segment.text]);
            path.span = path.span.to(segment.span);
        }
        Ok(path)
    }

    fn caveat(&mut self, description: Option<String>) -> Parsed<()> {
        let name = self.path("the caveat's name")?;
        let mut caveat = ConditionSyntax { name, description, parameters: Vec::new(), body: None };
        let read = condition::parameters_and_body(&mut self.scanner, Language::Zed, &mut caveat);
        self.conditions.push(caveat);
        read
    }

    fn block(&mut self, description: Option<String>) -> Parsed<Block> {
        let name = self.path("a name")?;
        if let Err(fault) = self.scanner.expect("{") {
            self.faults.push(fault);
            self.skip_to_member();
        }
        let description = description.or_else(|| self.scanner.description_beside());
        let mut members = Vec::new();
        while !self.scanner.eat("}") && !self.faults.is_full() {
            if self.scanner.is_done() || self.at_declaration() {
                let fault =
                    Fault::new(name.span, format!("{} is never closed", quoted(&name.text)));
                self.faults.push(fault.hint("end it with `}`"));
                break;
            }
            if let Err(fault) = self.member(&mut members) {
                self.faults.push(fault);
                self.skip_to_member();
            }
        }
        Ok(Block { name, description, members })
    }

    fn skip_to_member(&mut self) {
        while !self.at_member_or_end() {
            self.scanner.skip_token();
        }
    }

    fn member(&mut self, members: &mut Vec<Member>) -> Parsed<()> {
        if self.scanner.eat(";") {
            return Ok(());
        }
        if self.scanner.eat("...") {
            members.push(Member::Partial(self.path("a partial's name")?));
            return Ok(());
        }
        let description = self.scanner.description_above();
        let keyword = match self.scanner.word() {
            word @ ("relation" | "permission") => word,
            _ => self.misspelt(&["relation", "permission"])?,
        };
        self.scanner.skip_token();
        let name = self.name(&format!("the {keyword}'s name"))?;
        let mut relation = RelationSyntax::unread(name, description);
        let read = match keyword {
            "relation" => self.relation(&mut relation),
            _ => self.permission(&mut relation),
        };
        relation.description = relation.description.or_else(|| self.scanner.description_beside());
        members.push(Member::Relation(relation));
        read?;
        if self.scanner.starts_line() || self.scanner.at(";") || self.at_member_or_end() {
            return Ok(());
        }
        Err(self.scanner.unexpected("the end of the line").hint(match keyword {
            "relation" => "separate subject types with `|`",
            _ => "combine with `+` (or), `&` (and) and `-` (but not)",
        }))
    }

    fn relation(&mut self, relation: &mut RelationSyntax) -> Parsed<()> {
        let form = "a relation lists subject types, as in `relation viewer: user`";
        self.scanner.expect(":").map_err(|fault| fault.hint(form))?;
        relation.subjects.push(self.subject()?);
        while self.scanner.eat("|") {
            relation.subjects.push(self.subject()?);
        }
        relation.expression = Expression::Direct;
        Ok(())
    }

    fn subject(&mut self) -> Parsed<SubjectSyntax> {
        let type_name = self.path("a subject type")?;
        let form = if self.scanner.eat(":") {
            self.scanner.expect("*").map(|()| FormSyntax::Wildcard)?
        } else if self.scanner.eat("#") && !self.scanner.eat("...") {
            FormSyntax::Userset(self.name("a relation")?)
        } else {
            FormSyntax::Object
        };
        let mut subject = SubjectSyntax { type_name, form, condition: None, expiration: false };
        if !self.scanner.eat_word("with") {
            return Ok(subject);
        }
        // Without `use expiration`, that word is free to be a caveat's name.
        if self.scanner.word() != "expiration" || !self.uses("expiration") {
            subject.condition = Some(self.path("a caveat's name")?);
            if !self.scanner.eat_word("and") {
                return Ok(subject);
            }
        }
        self.require_flag("expiration", self.scanner.span());
        if !self.scanner.eat_word("expiration") {
            return Err(self.scanner.missing("`expiration`"));
        }
        subject.expiration = true;
        Ok(subject)
    }

    fn permission(&mut self, relation: &mut RelationSyntax) -> Parsed<()> {
        let form = "a permission is computed, as in `permission view = viewer + editor`";
        let mut annotation = Vec::new();
        if self.scanner.eat(":") {
            annotation.push(self.path("a subject type")?);
            while self.scanner.eat("|") {
                annotation.push(self.path("a subject type")?);
            }
        }
        self.scanner.expect("=").map_err(|fault| fault.hint(form))?;
        relation.expression = self.expression(0)?;
        if self.uses("typechecking") {
            relation.annotation = annotation;
        }
        Ok(())
    }
}
