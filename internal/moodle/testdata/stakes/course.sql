-- Category 90 holds course 90, whose section 900 has a diary (cmid 9001) with two grades, and a page (9002).
CREATE TABLE mdl_diary (id bigint PRIMARY KEY, course bigint, name text);
INSERT INTO mdl_modules (id, name) VALUES (900, 'diary');
INSERT INTO mdl_course_categories (id, name, parent, depth, path) VALUES (90, 'Small', 0, 1, '/90');
INSERT INTO mdl_course (id, category, shortname) VALUES (90, 90, 'SMALL');
INSERT INTO mdl_course_sections (id, course, section, sequence) VALUES (900, 90, 1, '9001,9002');
INSERT INTO mdl_diary VALUES (11, 90, 'Diary');
INSERT INTO mdl_page (id, course, name) VALUES (900, 90, 'Page');
INSERT INTO mdl_course_modules (id, course, module, instance, section) VALUES (9001, 90, 900, 11, 900);
INSERT INTO mdl_course_modules (id, course, module, instance, section) SELECT 9002, 90, id, 900, 900 FROM mdl_modules WHERE name = 'page';
INSERT INTO mdl_context (id, contextlevel, instanceid, path, depth) VALUES (9000, 40, 90, '/1/9000', 2), (9001, 50, 90, '/1/9000/9001', 3),
	(9002, 70, 9001, '/1/9000/9001/9002', 4), (9003, 70, 9002, '/1/9000/9001/9003', 4);
INSERT INTO mdl_grade_items (id, courseid, categoryid, itemtype, itemmodule, iteminstance, itemnumber, gradetype, grademax) VALUES (9001, 90, 90, 'mod', 'diary', 11, 0, 1, 20);
INSERT INTO mdl_grade_grades (id, itemid, userid, timemodified) VALUES (9001, 9001, 3, 1), (9002, 9001, 4, 1);
-- The essay (cmid 7) has a grade to pass, a rubric and an outcome. The other assignment (22) uses a scale.
UPDATE mdl_grade_items SET gradepass = 50 WHERE id = 2;
INSERT INTO mdl_grading_areas (id, contextid, component, areaname, activemethod) VALUES (1, 28, 'mod_assign', 'submissions', 'rubric');
INSERT INTO mdl_grade_items (id, courseid, categoryid, itemtype, itemmodule, iteminstance, itemnumber, outcomeid) VALUES (9002, 2, 1, 'mod', 'assign', 1, 1000, 4);
UPDATE mdl_assign SET grade = -2 WHERE id = 2;
