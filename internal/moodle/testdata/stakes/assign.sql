INSERT INTO mdl_assign_submission (id, assignment, userid, status) VALUES
	(901, 2, 3, 'submitted'), (902, 2, 4, 'draft'), (903, 2, 10, 'new'), (904, 2, 11, 'reopened');
INSERT INTO mdl_assign_overrides (id, assignid, userid) VALUES (5, 2, 4);
