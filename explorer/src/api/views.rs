//! `/api/views`: states of the page that users have saved under names.
//!
//! A state can hold addresses, so only users with the same bound share their views.

use std::path::PathBuf;

use axum::Json;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::parameters::{Plain, within};
use super::visit::Visit;
use super::{Caller, Refusal};
use crate::files;
use crate::problem::{Code, Problem};

const MOST_VIEWS: usize = 500;
const MOST_NAME_CHARACTERS: usize = 100;
const MOST_STATE_BYTES: usize = 8192;

#[derive(Clone, Serialize, Deserialize, ToSchema)]
struct SavedView {
    name: String,
    /// The query of the page's URL.
    state: String,
    /// Who saved it, if users have names here.
    user: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct FileEntry {
    /// The kind and the text of the bound of those who share it.
    bound: Option<(String, String)>,
    view: SavedView,
}

#[derive(Serialize, ToSchema)]
pub(super) struct SavedViews {
    /// By their names.
    views: Vec<SavedView>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Saving {
    /// Up to 100 characters. A view that has this name is replaced.
    name: String,
    /// The query of the page's URL, of up to 8 KiB.
    state: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Removal {
    /// The view's name.
    name: String,
}

/// The file, and the caller's share of it.
struct Shelf {
    path: PathBuf,
    bound: Option<(String, String)>,
}

impl Shelf {
    fn of(visit: &Visit<'_>) -> Result<Shelf, Problem> {
        let usual = || visit.sites.first().map(|(_, folder)| folder.join("views.json"));
        let path = visit.config.views.clone().or_else(usual);
        let bound = visit.identity.bound.as_ref().map(|bound| bound.entry());
        Ok(Shelf {
            path: path
                .ok_or_else(|| Problem::new(Code::Failed, "this server has no place for views"))?,
            bound: bound.map(|(kind, text)| (kind.to_owned(), text.to_owned())),
        })
    }

    fn parse(&self, bytes: &[u8]) -> Result<Vec<FileEntry>, Problem> {
        let damaged =
            |error| Problem::new(Code::Failed, format!("{}: {error}", self.path.display()));
        if bytes.is_empty() {
            Ok(Vec::new())
        } else {
            serde_json::from_slice(bytes).map_err(damaged)
        }
    }

    fn read(&self) -> Result<SavedViews, Problem> {
        let own = self
            .parse(&files::read_or_empty(&self.path)?)?
            .into_iter()
            .filter(|entry| entry.bound == self.bound);
        let mut views: Vec<SavedView> = own.map(|entry| entry.view).collect();
        views.sort_by_key(|view| view.name.to_lowercase());
        Ok(SavedViews { views })
    }

    /// Removes the view with a name, and puts another in its place if there is one.
    fn replace(&self, name: &str, view: Option<SavedView>) -> Result<SavedViews, Problem> {
        files::rewrite(&self.path, |bytes| {
            let mut entries = self.parse(bytes)?;
            let before = entries.len();
            entries.retain(|entry| entry.bound != self.bound || entry.view.name != name);
            if view.is_none() && entries.len() == before {
                return Err(Problem::new(Code::NotFound, "no view has this name"));
            } else if entries.iter().filter(|entry| entry.bound == self.bound).count() >= MOST_VIEWS
            {
                return Err(Problem::new(
                    Code::TooManyRows,
                    format!("there are {MOST_VIEWS} views already; remove one"),
                ));
            }
            entries.extend(view.map(|view| FileEntry { bound: self.bound.clone(), view }));
            Ok(format!("{:#}\n", serde_json::json!(entries)))
        })?;
        self.read()
    }
}

/// The saved views.
#[utoipa::path(get, path = "/api/views", responses((status = 200, description = "The views", body = SavedViews), Refusal))]
pub(super) async fn list(caller: Caller) -> Result<Json<SavedViews>, Problem> {
    caller.answer(|visit| Shelf::of(visit)?.read()).await
}

/// Saves a view.
#[utoipa::path(put, path = "/api/views", params(Saving), responses((status = 200, description = "The views", body = SavedViews), Refusal))]
pub(super) async fn save(
    caller: Caller,
    Plain(Saving { name, state }): Plain<Saving>,
) -> Result<Json<SavedViews>, Problem> {
    let name = name.trim().to_owned();
    within("the length of name", name.chars().count(), 1..=MOST_NAME_CHARACTERS)?;
    within("the length of state", state.len(), 0..=MOST_STATE_BYTES)?;
    let work = move |visit: &Visit<'_>| {
        let view = SavedView { name: name.clone(), state, user: visit.identity.name.clone() };
        Shelf::of(visit)?.replace(&name, Some(view))
    };
    caller.answer(work).await
}

/// Removes a view.
#[utoipa::path(delete, path = "/api/views", params(Removal), responses((status = 200, description = "The views", body = SavedViews), Refusal))]
pub(super) async fn remove(
    caller: Caller,
    Plain(Removal { name }): Plain<Removal>,
) -> Result<Json<SavedViews>, Problem> {
    caller.answer(move |visit| Shelf::of(visit)?.replace(&name, None)).await
}
