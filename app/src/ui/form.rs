//! Forms that change something.
//!
//! With JavaScript, a form calls its server function. Without, it posts to its own page, whose
//! handler calls the same function and shows a refusal in the same places.

use leptos::{server_fn::ServerFn, task::spawn_local, wasm_bindgen::JsCast};
use web_sys::{Element, HtmlFormElement, SubmitEvent};

use crate::{
    browser,
    console::{Arrival, Console},
    prelude::*,
    routes,
    screen::read,
};

/// The hidden field that names the server function.
pub const ACTION_FIELD: &str = "_action";
/// The hidden field that says where to go afterwards.
pub const THEN_FIELD: &str = "_then";
/// The hidden field of a form that has no room for a message.
pub const INLINE_FIELD: &str = "_inline";

#[derive(Clone, Copy)]
pub struct Form {
    action: &'static str,
    is_inline: bool,
    has_file: bool,
    pub problem: RwSignal<Option<Problem>>,
    is_pending: RwSignal<bool>,
    parts: StoredValue<Parts>,
}

#[derive(Default)]
struct Parts {
    hidden: Vec<(&'static str, String)>,
    back: Address,
    then: Address,
    /// What a refused form was sent with.
    typed: Option<Vec<(String, String)>>,
    /// The fields that show their own errors.
    fields: Vec<String>,
    explains_itself: Vec<ProblemCode>,
}

impl Form {
    pub fn new<F: ServerFn<Output = Done>>() -> Self {
        Self::start(F::PATH, false)
    }

    /// A form that is only a button. A refusal becomes a notice.
    pub fn inline<F: ServerFn<Output = Done>>() -> Self {
        Self::start(F::PATH, true).with(INLINE_FIELD, "1")
    }

    fn start(action: &'static str, is_inline: bool) -> Self {
        let screen = Console::current().screen();
        let refusal = screen.refusal.clone().filter(|it| it.action == action && !is_inline);
        let (typed, problem) = refusal.map(|refusal| (refusal.typed, refusal.problem)).unzip();
        let page = screen.address.page();
        let parts = Parts { back: page.clone(), then: page, typed, ..Parts::default() };
        let form = Self {
            action,
            is_inline,
            has_file: false,
            problem: RwSignal::new(problem),
            is_pending: RwSignal::new(false),
            parts: StoredValue::new(parts),
        };
        screen.address.organization().map_or(form, |id| form.with("organization", id))
    }

    pub(super) fn name(self) -> &'static str {
        self.action.rsplit('/').next().unwrap_or_default()
    }

    /// For a form with a file. Its server function gets the file in base64.
    pub fn uploading(self) -> Self {
        Self { has_file: true, ..self }
    }

    /// Sends a value that the visitor does not see.
    pub fn with(self, name: &'static str, value: &str) -> Self {
        self.parts.update_value(|parts| parts.hidden.push((name, value.to_owned())));
        self
    }

    /// Where both sending and cancelling lead. By default the dialog closes.
    pub fn returning_to(self, address: Address) -> Self {
        self.parts.update_value(|parts| parts.back = address.clone());
        self.afterwards(address)
    }

    /// Where sending leads, unless the server function says.
    pub fn afterwards(self, address: Address) -> Self {
        self.parts.update_value(|parts| parts.then = address);
        self
    }

    /// Leaves one kind of problem for the page to show.
    pub fn explaining(self, code: ProblemCode) -> Self {
        self.parts.update_value(|parts| parts.explains_itself.push(code));
        self
    }

    /// What a field held when the form was refused: empty for a box that was not ticked.
    pub fn typed(self, name: &str) -> Option<String> {
        self.parts.with_value(|parts| {
            let field = parts.typed.as_ref()?.iter().find(|(key, _)| key == name);
            Some(field.map(|(_, value)| value.clone()).unwrap_or_default())
        })
    }

    pub fn field(self, name: &str, label: &str) -> Field {
        self.parts.update_value(|parts| parts.fields.push(name.to_owned()));
        Field::new(self, name, label)
    }

    pub fn button(self, class: &'static str, label: &str) -> AnyView {
        view! { <button class=class>{label.to_owned()}</button> }.into_any()
    }

    /// One of several buttons, which is told from the others by the field `step`.
    pub fn step(self, class: &'static str, step: &'static str, label: &str) -> AnyView {
        view! { <button class=class name="step" value=step>{label.to_owned()}</button> }.into_any()
    }

    /// The form of a dialog: its fields, then Cancel and a button that sends it.
    pub fn dialog(self, fields: Vec<AnyView>, submit: &str) -> AnyView {
        self.dialog_with(fields, None, self.button("button primary", submit))
    }

    /// The same, for what cannot be undone.
    pub fn confirmation(self, fields: Vec<AnyView>, submit: &str) -> AnyView {
        self.dialog_with(fields, None, self.button("button destructive", submit))
    }

    pub fn dialog_with(
        self,
        fields: Vec<AnyView>,
        aside: Option<AnyView>,
        submit: AnyView,
    ) -> AnyView {
        let cancel = self.parts.with_value(|parts| button("", "Cancel", &parts.back));
        self.view(
            views![stack(fields), self.alert(), footer(aside, vec![cancel, submit])].into_any(),
        )
    }

    /// The message of a refusal that no field shows.
    pub fn alert(self) -> AnyView {
        let message = move || {
            let problem = self.problem.get()?;
            let is_shown = self.parts.with_value(|parts| {
                let has_field = |error: &FieldError| parts.fields.contains(&error.field);
                parts.explains_itself.contains(&problem.code)
                    || !problem.errors.is_empty() && problem.errors.iter().all(has_field)
            });
            (!is_shown).then(|| callout(Tone::Danger, prose(&problem.detail)))
        };
        message.into_any()
    }

    pub fn view(self, content: AnyView) -> AnyView {
        let console = Console::current();
        let hidden = self.parts.with_value(|parts| {
            let given = parts.hidden.iter().map(|(name, value)| hidden_input(name, value));
            let then = hidden_input(THEN_FIELD, &parts.then.to_string());
            given.chain([hidden_input(ACTION_FIELD, self.action), then]).collect_view()
        });
        view! {
            <form
                method="post"
                enctype=self.has_file.then_some("multipart/form-data")
                class=if self.is_inline { "inline-form" } else { "form" }
                aria-busy=move || self.is_pending.get().then_some("true")
                on:submit=move |event| self.send(console, &event)
            >
                {hidden} {content}
            </form>
        }
        .into_any()
    }

    fn send(self, console: Console, event: &SubmitEvent) {
        let Some(form) = browser::around::<HtmlFormElement>(event, "form") else { return };
        event.prevent_default();
        if self.is_pending.get_untracked() {
            return;
        }
        self.is_pending.set(true);
        let mut fields = browser::fields_of(&form);
        let pressed = event.submitter().map(JsCast::unchecked_into::<Element>);
        fields
            .extend(pressed.and_then(|it| it.get_attribute("name").zip(it.get_attribute("value"))));
        let then = self.parts.with_value(|parts| parts.then.clone());
        spawn_local(async move {
            let answer = match self.has_file {
                true => browser::upload(self.action, &form).await,
                false => browser::post(self.action, &fields).await,
            };
            let problem = match read::<Done>(&answer) {
                Ok(Done { elsewhere: Some(url), .. }) => return browser::leave_for(&url),
                Ok(done) => {
                    console.notice.set(done.notice);
                    return console.go_showing(
                        done.location.unwrap_or(then),
                        Arrival::Change,
                        done.shown,
                    );
                }
                Err(problem) => problem,
            };
            if problem.code == ProblemCode::Unauthenticated {
                return console.go(routes::sign_in(&console.screen().address), Arrival::Change);
            }
            // The form is gone if the visitor moved on meanwhile, but the refusal still matters.
            let is_gone = self.is_pending.try_set(false).is_some();
            if self.is_inline || is_gone {
                return console.notice.set(Some(problem.into()));
            }
            self.problem.set(Some(problem));
            leptos::task::tick().await;
            browser::focus(&["[aria-invalid=true]"]);
        });
    }
}

pub fn hidden_input(name: &str, value: &str) -> AnyView {
    view! { <input type="hidden" name=name.to_owned() value=value.to_owned() /> }.into_any()
}
