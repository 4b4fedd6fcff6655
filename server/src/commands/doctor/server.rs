//! The doctor's look at one SpiceDB or OpenFGA.

use anyhow::{Context, Result};
use whocan_remote::{Examiner, RemoteError, RemoteModel, Version, connect};
use whocan_service::{Schema, dialect, model_fit};
use whocan_types::{BackendAddress, BackendKind, BindingOverrides};

use super::report::Report;

pub struct Target<'a> {
    /// "backend" or "shadow".
    pub part: &'a str,
    pub address: BackendAddress,
    /// The source of the model that Whocan would send.
    pub model: &'a str,
    /// Whether Whocan would take the server's model instead, if it has one.
    pub adopts: bool,
    /// Whether start-up would refuse a server that has another model.
    pub must_match: bool,
    /// The server's model that start-up would go by, in place of its latest.
    pub pinned_model_id: Option<&'a str>,
}

pub async fn examine(report: &mut Report, mut target: Target<'_>) {
    let (part, label) = (target.part, target.address.kind.label());
    let advice = connection_advice(&target);
    let step = async {
        let examiner = whocan_remote::examine(&target.address)?;
        let Some(address) = examiner.existing_address().await? else {
            return Ok((examiner.version().await?, examiner, None));
        };
        let (examiner, server) = (whocan_remote::examine(&address)?, connect(&address)?);
        let model = match target.pinned_model_id {
            Some(id) => Some(server.model_with_id(id).await?.with_context(|| {
                format!("The OpenFGA store has no model {id}. Check `backend_model_id`.")
            })?),
            None => server.model().await?,
        };
        Ok((examiner.version().await?, examiner, Some((address, model))))
    };
    let Some((version, examiner, found)) = report.attempt(part, advice, step).await else { return };
    let holds = match &found {
        None => "no store; one will be made at start-up",
        Some((_, None)) => "no model",
        Some(_) => "a model",
    };
    report.ok(part, &format!("{label} answers, and has {holds}"));

    let version_part = format!("{part} version");
    match version {
        Version::Supported(version) => report.ok(&version_part, &version),
        Version::Doubtful(finding) => report.warn(&version_part, &finding, ""),
        Version::Unsupported(finding) => report.fail(&version_part, &finding, ""),
    }
    let mut theirs = None;
    if let Some((address, model)) = found {
        (target.address, theirs) = (address, model);
        examine_feed(report, &target, &*examiner).await;
    }
    let model_part = format!("{part} model");
    match examine_model(&target, theirs).await {
        Ok(findings) => {
            if let Some(finding) = findings.good {
                report.ok(&model_part, finding);
            }
            for warning in findings.warnings {
                report.warn(&model_part, &warning, "");
            }
        }
        Err(error) => report.fail(&model_part, &error.to_string(), ""),
    }
}

fn connection_advice(target: &Target<'_>) -> &'static str {
    if target.part == "shadow" {
        "Check that its server runs, or detach it on the Backends page."
    } else if target.pinned_model_id.is_some() {
        "Check `backend_model_id`, `backend_url`, `backend_store` and the credentials."
    } else if target.address.client_credentials.is_some() {
        "Check `backend_url`, `backend_store`, `backend_token_url`, `backend_client_id`, `backend_client_secret` and `backend_audience`."
    } else {
        "Check `backend_url` (SpiceDB's gRPC port, or OpenFGA's HTTP port) and `backend_token`."
    }
}

async fn examine_feed(report: &Report, target: &Target<'_>, examiner: &dyn Examiner) {
    let part = format!("{} change feed", target.part);
    let Err(error) = examiner.try_feed().await else { return report.ok(&part, "it can be read") };
    let advice = match (target.address.kind, &error) {
        (BackendKind::SpiceDb, RemoteError::Refused(_)) => {
            "If SpiceDB runs on PostgreSQL, set `track_commit_timestamp = on` there, and restart both."
        }
        _ => "Check that Whocan's credentials, and any proxy, allow reading changes.",
    };
    let finding = format!(
        "{error} Whocan will compare on a timer, so it notices later what other applications write."
    );
    report.warn(&part, &finding, advice);
}

struct ModelFindings {
    good: Option<&'static str>,
    warnings: Vec<String>,
}

async fn examine_model(target: &Target<'_>, theirs: Option<RemoteModel>) -> Result<ModelFindings> {
    let adopted = theirs.as_ref().filter(|_| target.adopts);
    let source = adopted.map_or(target.model, |theirs| &theirs.source);
    let schema = Schema::compile(0, source, &BindingOverrides::default())?;
    let Some(dialect) = dialect(&schema, target.address.kind)? else {
        return Ok(ModelFindings { good: None, warnings: Vec::new() });
    };
    if theirs.as_ref().is_some_and(|theirs| dialect.matches(theirs)) {
        let good = if target.adopts { "it will be adopted" } else { "the server has it already" };
        return Ok(ModelFindings { good: Some(good), warnings: dialect.cost_warnings() });
    }
    if theirs.is_some() && target.must_match {
        anyhow::bail!(
            "The server has another model, which is never overwritten. Use an empty one, or start Whocan on a new database and without `--model` to adopt it."
        );
    }
    let mut fit = model_fit(&target.address, &dialect).await?;
    let good = fit.unconfirmed.is_none().then_some("it is within the server's limits");
    let unasked = |cause| format!("The server did not say whether it would take it. {cause}");
    fit.warnings.extend(fit.unconfirmed.map(unasked));
    if theirs.is_some() {
        let which = if target.pinned_model_id.is_some() { "pinned" } else { "server's" };
        fit.warnings.push(format!(
            "The {which} model is not Whocan's. Unless you are changing the model now, someone else has changed it there, or the server was restored. `whocan drift` shows what taking it would remove."
        ));
    }
    Ok(ModelFindings { good, warnings: fit.warnings })
}
