//! `whocan doctor`: tries all that `serve` would use, with the same settings.

use std::{process::ExitCode, time::Duration};

use anyhow::{Result, anyhow};
use whocan_service::{Clock, Probe, Settings, Severity, database_findings, inspect};

use super::serve::Serve;

const PATIENCE: Duration = Duration::from_secs(10);

/// Prints how one part is, and returns whether it is well.
async fn examine(part: &str, advice: &str, trial: impl Future<Output = Result<String>>) -> bool {
    let silent = |_| Err(anyhow!("there was no answer in {} s", PATIENCE.as_secs()));
    let outcome = tokio::time::timeout(PATIENCE, trial).await.unwrap_or_else(silent);
    match &outcome {
        Ok(finding) => println!("ok    {part}: {finding}"),
        Err(error) => println!("FAIL  {part}: {error:#}\n      {advice}"),
    }
    outcome.is_ok()
}

pub async fn run(serve: Serve) -> Result<ExitCode> {
    let Settings { backend, sign_in, mail, .. } =
        serve.settings(&format!("http://{}", serve.listen))?;
    let (url, mut stored) = (serve.data.url(serve.dev), None);
    let database = async {
        let Some(found) = inspect(&url).await.map_err(|error| anyhow!("{error}"))? else {
            return Ok("it is new, and will be set up at start-up".into());
        };
        stored = found.backend;
        Ok(format!(
            "at revision {}, with {} migrations to run",
            found.revision, found.pending_migrations
        ))
    };
    let mut verdicts =
        vec![examine("database", "Check `database`, and that its server runs.", database).await];
    // A server that cannot be reached has been reported above.
    let findings = tokio::time::timeout(PATIENCE, database_findings(&url)).await;
    for finding in findings.ok().and_then(Result::ok).unwrap_or_default() {
        let (sentence, advice) = (finding.sentence, finding.advice);
        match finding.severity {
            Severity::Fine => println!("ok    database: {sentence}"),
            Severity::Warning => println!("WARN  database: {sentence}\n      {advice}"),
            Severity::Failure => println!("FAIL  database: {sentence}\n      {advice}"),
        }
        verdicts.push(finding.severity != Severity::Failure);
    }

    let model = async {
        Ok(serve.data.model_source()?.map_or("no file is named", |_| "the file is valid").into())
    };
    verdicts.push(examine("model", "Correct the file that `model` names.", model).await);

    let backend = async {
        let Some(address) = backend.or(stored).filter(|it| it.url.is_some()) else {
            return Ok("the built-in engine".into());
        };
        let has_model = Probe::of(&address).await?.model.is_some();
        Ok(format!(
            "{} answers, and has {} model",
            address.kind.label(),
            if has_model { "a" } else { "no" }
        ))
    };
    let advice =
        "Check `backend_url` (SpiceDB's gRPC port, or OpenFGA's HTTP port) and `backend_token`.";
    verdicts.push(examine("backend", advice, backend).await);

    let provider = async {
        let Some(provider) = sign_in.provider else {
            return Ok("none is set, so only keys work; see `oidc_issuer`".into());
        };
        provider.discover(Clock::default().now()).await?;
        Ok(format!(
            "{} answers with its keys; the client's secret is tried only at sign-in",
            provider.issuer()
        ))
    };
    verdicts.push(
        examine(
            "identity provider",
            "Check `oidc_issuer`, down to any slash at its end.",
            provider,
        )
        .await,
    );

    let smtp = async {
        let Some(mailer) = mail.mailer else {
            return Ok("none is set, so inviters get a link; see `smtp_url`".into());
        };
        mailer.try_connection().await?;
        Ok("it lets Whocan in; nothing was sent".into())
    };
    verdicts.push(
        examine(
            "mail server",
            "Check `smtp_url`, `smtp_username`, `smtp_password` and `smtp_ca_file`.",
            smtp,
        )
        .await,
    );
    Ok(if verdicts.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}
