-- An external tool in course 2, as activity 901.
INSERT INTO mdl_lti (id, course, name) VALUES (7, 2, 'Tool');
INSERT INTO mdl_course_modules (id, course, module, instance, section) SELECT 901, 2, id, 7, 1 FROM mdl_modules WHERE name = 'lti';
INSERT INTO mdl_context (id, contextlevel, instanceid, path, depth)
	SELECT 9010, 70, 901, path || '/9010', depth + 1 FROM mdl_context WHERE contextlevel = 50 AND instanceid = 2;
