INSERT INTO mdl_customcert_templates (id, contextid) VALUES (2, 1);
INSERT INTO mdl_customcert_elements (id, pageid) VALUES (70, 1);
INSERT INTO mdl_customcert_issues (id, userid, customcertid) VALUES (1, 3, 1), (2, 4, 1);
