//! A context, applied to documents that the caller describes.

use std::collections::{HashMap, HashSet};

use whocan_types::{
    Classification, Concealment, ContextQuery, DescribedDocument, DocumentFilter, Entitlements,
    FilteredDocuments, HiddenDocument, Problem, quoted,
};

use super::EntitlementSettings;
use crate::{Caller, Result, Service};

impl EntitlementSettings {
    fn conceals(&self, held: &Entitlements, document: &DescribedDocument) -> Option<Concealment> {
        let DescribedDocument { acl_tags, labels, level, .. } = document;
        if self.acl
            && !acl_tags.is_empty()
            && !acl_tags.iter().any(|tag| held.acl_tags.contains(tag))
        {
            return Some(Concealment::Acl);
        }
        let unclassified = (!self.show_unclassified).then_some(Concealment::Unclassified);
        let has = |label| held.labels.contains(label) && self.labels.contains(label);
        match self.model {
            Classification::None => None,
            Classification::Labels if labels.is_empty() => unclassified,
            Classification::Labels => (!labels.iter().all(has)).then_some(Concealment::Labels),
            Classification::Clearance if level.is_none() => unclassified,
            Classification::Clearance => {
                (*level > held.clearance).then_some(Concealment::Clearance)
            }
        }
    }
}

/// The edges and the starting documents, by their places in the list.
struct Graph {
    onward: HashMap<usize, Vec<usize>>,
    start: Vec<usize>,
}

impl Graph {
    fn of(DocumentFilter { documents, edges, start }: &DocumentFilter) -> Result<Self> {
        let mut places = HashMap::new();
        for (place, DescribedDocument { id, .. }) in documents.iter().enumerate() {
            if places.insert(id, place).is_some() {
                return Err(Problem::invalid(
                    &format!("documents[{place}].id"),
                    format!("{} is described twice.", quoted(id)),
                ));
            }
        }
        let place = |field, id: &String| {
            let missing =
                || Problem::invalid(field, format!("{} is not among the documents.", quoted(id)));
            places.get(id).copied().ok_or_else(missing)
        };
        if !edges.is_empty() && start.is_empty() {
            return Err(Problem::invalid(
                "start",
                "Say from which documents the edges are followed.",
            ));
        }
        let mut onward: HashMap<_, Vec<_>> = HashMap::new();
        for edge in edges {
            onward.entry(place("edges", &edge.from)?).or_default().push(place("edges", &edge.to)?);
        }
        Ok(Self {
            onward,
            start: start.iter().map(|id| place("start", id)).collect::<Result<_>>()?,
        })
    }

    fn reached(&self, mut pending: Vec<usize>, is_open: impl Fn(usize) -> bool) -> HashSet<usize> {
        let mut reached = HashSet::new();
        while let Some(place) = pending.pop() {
            if is_open(place) && reached.insert(place) {
                pending.extend(self.onward.get(&place).into_iter().flatten());
            }
        }
        reached
    }
}

impl Service {
    pub async fn filter_documents(
        &self,
        caller: &Caller,
        query: &ContextQuery,
        filter: DocumentFilter,
    ) -> Result<FilteredDocuments> {
        let (held, settings) =
            (self.access_context(caller, query).await?.entitlements, self.entitlement_settings());
        let graph = Graph::of(&filter)?;
        let reasons: Vec<_> =
            filter.documents.iter().map(|it| settings.conceals(&held, it)).collect();
        let is_open = |place| reasons.get(place) == Some(&None);
        let behind_hidden =
            graph.reached((0..reasons.len()).filter(|it| !is_open(*it)).collect(), |_| true);
        let openly = graph.reached(graph.start.clone(), is_open);
        let mut filtered = FilteredDocuments { visible: Vec::new(), hidden: Vec::new() };
        for (place, (DescribedDocument { id, .. }, reason)) in
            filter.documents.into_iter().zip(&reasons).enumerate()
        {
            let is_cut_off = settings.require_travel_permission
                && behind_hidden.contains(&place)
                && !openly.contains(&place);
            match reason.or(is_cut_off.then_some(Concealment::Travel)) {
                Some(reason) => filtered.hidden.push(HiddenDocument { id, reason }),
                None => filtered.visible.push(id),
            }
        }
        Ok(filtered)
    }
}
