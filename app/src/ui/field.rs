//! A form's fields, each with its label, hint and error.

use crate::prelude::*;

/// One option of a select or of a list of radio buttons.
#[derive(Clone, Serialize, Deserialize)]
pub struct Choice {
    pub value: String,
    pub label: String,
    pub description: String,
}

impl Choice {
    pub fn new(value: &str, label: &str) -> Self {
        Self { value: value.to_owned(), label: label.to_owned(), description: String::new() }
    }

    pub fn described(self, description: &str) -> Self {
        Self { description: description.to_owned(), ..self }
    }
}

pub fn select_options(options: Vec<Choice>, selected: &str) -> AnyView {
    let option = |Choice { value, label, .. }| {
        let is_selected = value == selected;
        view! { <option value=value selected=is_selected>{label}</option> }
    };
    options.into_iter().map(option).collect_view().into_any()
}

pub struct Field {
    form: Form,
    name: String,
    label: String,
    value: String,
    hint: String,
    placeholder: Option<String>,
    has_focus: bool,
}

impl Field {
    pub(super) fn new(form: Form, name: &str, label: &str) -> Self {
        let (name, label) = (name.to_owned(), label.to_owned());
        let (value, hint, placeholder, has_focus) = Default::default();
        Self { form, name, label, value, hint, placeholder, has_focus }
    }

    pub fn value(self, value: &str) -> Self {
        Self { value: value.to_owned(), ..self }
    }

    pub fn hint(self, hint: &str) -> Self {
        Self { hint: hint.to_owned(), ..self }
    }

    pub fn placeholder(self, placeholder: &str) -> Self {
        Self { placeholder: Some(placeholder.to_owned()), ..self }
    }

    pub fn focused(self) -> Self {
        Self { has_focus: true, ..self }
    }

    fn id(&self) -> String {
        format!("field-{}-{}", self.form.name(), self.name)
    }

    fn note_id(&self) -> String {
        format!("{}-note", self.id())
    }

    fn current(&self) -> String {
        self.form.typed(&self.name).unwrap_or_else(|| self.value.clone())
    }

    fn error(&self) -> impl Fn() -> Option<String> + Send + Clone + use<> {
        let (problem, name) = (self.form.problem, self.name.clone());
        move || problem.with(|problem| problem.as_ref()?.message_for(&name).map(str::to_owned))
    }

    fn invalid(&self) -> impl Fn() -> Option<&'static str> + Send + Clone + use<> {
        let error = self.error();
        move || error().map(|_| "true")
    }

    /// The error if there is one, or else the hint.
    fn note(&self) -> AnyView {
        let (error, hint) = (self.error(), self.hint.clone());
        let note = move || match error() {
            Some(error) => {
                view! { <p class="field-error" role="alert">{prose(&error)}</p> }.into_any()
            }
            None => (!hint.is_empty()).then(|| muted(&hint)).into_any(),
        };
        view! { <div class="field-note" id=self.note_id()>{note}</div> }.into_any()
    }

    fn labelled(&self, control: AnyView) -> AnyView {
        view! {
            <div class="field"><label for=self.id()>{self.label.clone()}</label> {control} {self.note()}</div>
        }
        .into_any()
    }

    fn input(self, kind: &'static str, mode: Option<&'static str>) -> AnyView {
        let input = view! {
            <input
                id=self.id()
                type=kind
                inputmode=mode
                name=self.name.clone()
                value=self.current()
                placeholder=self.placeholder.clone()
                autofocus=self.has_focus
                autocomplete="off"
                aria-invalid=self.invalid()
                aria-describedby=self.note_id()
            />
        };
        self.labelled(input.into_any())
    }

    pub fn text(self) -> AnyView {
        self.input("text", None)
    }

    /// Not of the type `email`: the service says what an address is, and says it better.
    pub fn email(self) -> AnyView {
        self.input("text", Some("email"))
    }

    /// Never filled in again, even when the form is refused.
    pub fn secret(self) -> AnyView {
        let input = view! {
            <input type="password" autocomplete="off" id=self.id() name=self.name.clone() aria-invalid=self.invalid() aria-describedby=self.note_id() />
        };
        self.labelled(input.into_any())
    }

    pub fn date(self) -> AnyView {
        self.input("date", None)
    }

    pub fn lines(self) -> AnyView {
        self.area("7")
    }

    pub fn few_lines(self) -> AnyView {
        self.area("3")
    }

    fn area(self, rows: &'static str) -> AnyView {
        let area = view! {
            <textarea
                id=self.id()
                name=self.name.clone()
                rows=rows
                placeholder=self.placeholder.clone()
                autofocus=self.has_focus
                spellcheck="false"
                aria-invalid=self.invalid()
                aria-describedby=self.note_id()
                inner_html=escaped(&self.current())
            ></textarea>
        };
        self.labelled(area.into_any())
    }

    /// `endings` are those of the files to offer.
    pub fn file(self, endings: &'static str) -> AnyView {
        let input = view! {
            <input type="file" accept=endings id=self.id() name=self.name.clone() aria-invalid=self.invalid() aria-describedby=self.note_id() />
        };
        self.labelled(input.into_any())
    }

    pub fn select(self, options: Vec<Choice>) -> AnyView {
        let select = view! {
            <select id=self.id() name=self.name.clone() aria-invalid=self.invalid() aria-describedby=self.note_id()>
                {select_options(options, &self.current())}
            </select>
        };
        self.labelled(select.into_any())
    }

    pub fn radios(self, options: Vec<Choice>) -> AnyView {
        let current = self.current();
        let radio = |option: Choice| {
            let is_on = option.value == current;
            tick("radio", &self.name, is_on, is_on && self.has_focus, option)
        };
        self.group(options.into_iter().map(radio).collect())
    }

    /// Boxes that are sent as `name[value]`.
    pub fn checkboxes(self, options: Vec<Choice>, ticked: &[String]) -> AnyView {
        let checkbox = |option: Choice| {
            let name = format!("{}[{}]", self.name, option.value);
            let typed = self.form.typed(&name).map(|typed| !typed.is_empty());
            tick("checkbox", &name, typed.unwrap_or(ticked.contains(&option.value)), false, option)
        };
        self.group(options.into_iter().map(checkbox).collect())
    }

    fn group(&self, ticks: Vec<AnyView>) -> AnyView {
        view! {
            <fieldset class="field" aria-describedby=self.note_id()>
                <legend>{self.label.clone()}</legend>
                <div class="choices">{ticks}</div>
                {self.note()}
            </fieldset>
        }
        .into_any()
    }
}

/// A radio button or checkbox with its label.
pub fn tick(
    kind: &'static str,
    name: &str,
    is_on: bool,
    has_focus: bool,
    option: Choice,
) -> AnyView {
    let Choice { value, label, description } = option;
    let description = (!description.is_empty()).then(|| view! { <small>{description}</small> });
    view! {
        <label class="choice">
            <input type=kind name=name.to_owned() value=value checked=is_on autofocus=has_focus />
            <span>{label} " " {description}</span>
        </label>
    }
    .into_any()
}
