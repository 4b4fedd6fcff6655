//! The permission model: its source, diagram, bindings and history.

pub mod bindings;
pub mod diagram;
pub mod editor;
mod highlight;
pub mod history;
pub mod overrides;

use crate::prelude::*;

/// What every tab says of the present version.
#[derive(Serialize, Deserialize)]
struct Present {
    version: u64,
    language: Language,
    created_by: String,
    created_at: Timestamp,
}

impl Present {
    #[cfg(feature = "ssr")]
    async fn load() -> Result<(Self, ModelDocument), Problem> {
        let (service, caller) = session()?;
        let model = service.model(&caller, None).await?;
        let ModelDocument { version, language, created_at, .. } = model;
        Ok((Self { version, language, created_by: model.created_by.clone(), created_at }, model))
    }

    fn above(&self, content: AnyView) -> AnyView {
        let language = match self.language {
            Language::Zed => "SpiceDB schema",
            Language::Fga => "OpenFGA",
            Language::Json => "OpenFGA JSON",
        };
        let saved = view! { <span class="muted">"Saved by " {self.created_by.clone()} ", " {time(self.created_at)}</span> };
        let heading = Heading::new("Model")
            .detail(badge(Tone::Accent, &format!("Version {}", self.version)))
            .detail(badge(Tone::Neutral, language))
            .detail(saved.into_any());
        let parts = [
            ("Source", ""),
            ("Diagram", "diagram"),
            ("Bindings", "bindings"),
            ("History", "history"),
        ];
        views![heading.view(), tabs(&Address::parse("/model"), &parts), content].into_any()
    }
}
