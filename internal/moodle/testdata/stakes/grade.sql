-- Course 4's top category (3) holds the item 13, with two grades, and the category 90.
INSERT INTO mdl_grade_categories (id, courseid, parent, depth) VALUES (90, 4, 3, 2);
DELETE FROM mdl_grade_grades WHERE itemid IN (SELECT id FROM mdl_grade_items WHERE courseid = 4);
INSERT INTO mdl_grade_grades (id, itemid, userid, timemodified) VALUES (9001, 13, 10, 1), (9002, 13, 11, 1), (9003, 13, 12, NULL);
INSERT INTO mdl_grading_areas (id, contextid, component, areaname, activemethod) VALUES (1, 28, 'mod_assign', 'submissions', 'rubric');
