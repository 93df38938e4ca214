-- From here on the database can open only what `store://` offers, load nothing, and not undo this.
SET allowed_directories = ['store://'];
SET enable_external_access = false;
SET autoload_known_extensions = false;
SET lock_configuration = true;
