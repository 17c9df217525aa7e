//! Remembers what was worked out from a setting, which thousands of repositories may share.

use crate::mr::config::{Setting, SettingId};
use crate::os::lock;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

pub struct Memo<T>(Mutex<HashMap<SettingId, Arc<T>>>);

impl<T> Memo<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }

    pub fn get(&self, setting: Setting) -> Option<Arc<T>> {
        lock(&self.0).get(&setting.id()).cloned()
    }

    pub fn of(&self, setting: Setting, work_out: impl FnOnce() -> T) -> Arc<T> {
        lock(&self.0).entry(setting.id()).or_insert_with(|| work_out().into()).clone()
    }
}
