-- One row: the folder that is removed with the connection.
SELECT current_setting('temp_directory') AS folder
