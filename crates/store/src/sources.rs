//! Whether a dataset's values are there at all. HDF5 gives zeros for those that are not, and no error.
#![allow(unsafe_code)]

use crate::without_locks;
use hdf5::dataset::Layout;
use hdf5_sys::h5p;
use std::ffi::CStr;
use std::path::Path;

/// The file and the dataset of each source of a virtual dataset. The hdf5 crate lists none once a source is missing.
fn sources(list: &hdf5::plist::DatasetCreate) -> Vec<[String; 2]> {
    let mut count = 0;
    // SAFETY: the list is open, the library's lock is held, and each buffer is as long as the call is told.
    hdf5::sync::sync(|| unsafe {
        h5p::H5Pget_virtual_count(list.id(), &mut count);
        let names = |index: usize| {
            [h5p::H5Pget_virtual_filename, h5p::H5Pget_virtual_dsetname].map(|get| {
                let mut name = [0u8; 4096];
                get(list.id(), index, name.as_mut_ptr().cast(), name.len());
                CStr::from_bytes_until_nul(&name).unwrap_or_default().to_string_lossy().into()
            })
        };
        (0..count).map(names).collect()
    })
}

/// The cause, if the dataset of the file at `path` was never written, or is virtual and lacks one of its sources.
pub fn absence(dataset: &hdf5::Dataset, path: &Path) -> Option<String> {
    if dataset.layout() != Layout::Virtual {
        let is_filled = |list: &hdf5::plist::DatasetCreate| {
            !list.external().is_empty() || list.fill_value_defined() == hdf5::dataset::FillValue::UserDefined
        };
        let is_blank = dataset.size() > 0
            && dataset.storage_size() == 0
            && !dataset.dcpl().is_ok_and(|list| is_filled(&list));
        return is_blank.then(|| "was created, but never written".into());
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    // A name with `%` is a pattern for any number of sources.
    sources(&dataset.dcpl().ok()?).into_iter().filter(|names| !names.concat().contains('%')).find_map(
        |[name, source]| {
            let name = Path::new(&name);
            // These are the places where HDF5 looks, unless it is told of others.
            let places = if name == Path::new(".") {
                vec![path.into()]
            } else {
                vec![folder.join(name), folder.join(name.file_name()?), name.into()]
            };
            let holds_it = |place: &std::path::PathBuf| {
                without_locks().open(place).is_ok_and(|file| file.link_exists(&source))
            };
            (!places.iter().any(holds_it))
                .then(|| format!("is virtual, and its source `{source}` in {} is missing", name.display()))
        },
    )
}
