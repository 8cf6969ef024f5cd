INSERT INTO mdl_scorm_attempt (id, scormid, userid, attempt) VALUES (1, 1, 3, 1), (2, 1, 4, 1);
INSERT INTO mdl_h5pactivity_attempts (id, h5pactivityid, userid) VALUES (1, 1, 3), (2, 1, 3), (3, 1, 4);
